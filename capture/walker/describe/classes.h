// Names what classes and modules hold, and the slots, members and attributes of instances.
#pragma once

#include "capture/walker/describe/subject.h"
#include "capture/walker/interpreter/builtin_types.h"

namespace gcdump::walker {

// What any object may have: fixed fields, attributes or a dict of them, and its class.
void claim_instance(const Subject& instance);

// All that a young walk gives of an older class: fingerprints go by its bases.
void claim_base(const Subject& subject);
void claim_class(const Subject& type, BuiltinTypes& builtin_types);
void claim_module(const Subject& module);
void claim_thread_local(const Subject& local);

}  // namespace gcdump::walker
