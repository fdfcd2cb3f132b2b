// The chunks of glibc's malloc, where objects that are too large for pymalloc live. They are known
// by their headers alone; with another malloc, none are found.
#pragma once

#include "capture/walker/allocators/pymalloc.h"
#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

// The usable size of the chunk at `address`, or 0 if this does not look like one that is in use.
size_t malloc_size(const Ranges& memory, Address address);

// Adds to the census the live objects that nothing has led to.
void add_large_strays(Heap& heap, const Arenas& arenas);

}  // namespace gcdump::walker
