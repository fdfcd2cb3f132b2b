// Live objects that no list and no reference leads to, found by looking into allocations.
#pragma once

#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

// The object in an allocation, if it looks like a live, untracked one that the census lacks; or 0.
Address unlisted_object_in(Heap& heap, Address start, size_t size);

void add_stray(Heap& heap, Address object);

// From 3.14 the table of interned strings is tracked, so it must be sealed before the survey.
void seal_tracked_interned_table(Heap& heap);

}  // namespace gcdump::walker
