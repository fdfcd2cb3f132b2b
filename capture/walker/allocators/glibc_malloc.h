// The chunks of glibc's malloc, where objects that are too large for pymalloc live. They are known
// by their headers alone; with another malloc, none are found.
#pragma once

#include "capture/walker/base/function_ref.h"
#include "capture/walker/base/memory.h"

namespace gcdump::walker {

// The usable size of the chunk at `address`, or 0 if this does not look like one that is in use.
size_t malloc_size(const Ranges& memory, Address address);

// Calls `visit(start, size)` for each chunk in use, outside the sorted ranges `skipped`.
void for_each_chunk(const Ranges& memory, std::span<const Range> skipped,
                    FunctionRef<void(Address, size_t)> visit);

}  // namespace gcdump::walker
