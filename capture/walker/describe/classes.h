// Classes, and what instances have because of them: slots, members and attributes.
#pragma once

#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

// What any object may have: fixed fields, attributes or a dict of them, and its class.
void claim_instance(const Subject& instance);

void claim_class(const Subject& type);
void claim_module(const Subject& module);
void claim_thread_local(const Subject& local);

}  // namespace gcdump::walker
