#pragma once

#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

// Adds a root for what each thread holds: its own state, its running frames and their variables.
void add_thread_roots(Heap& heap);

}  // namespace gcdump::walker
