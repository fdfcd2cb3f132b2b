// Each of these finds all copies of one allocator by their shape, and adds them to `found`.
// `taken` is the memory that is known to belong to other allocators.
#pragma once

#include "capture/walker/allocators/slab_allocator.h"

namespace gcdump::walker {

void read_jemalloc(const Mappings& mappings, const Ranges& taken, SlabAllocators& found);
void read_tcmalloc(const Mappings& mappings, const Ranges& taken, SlabAllocators& found);
void read_mimalloc_2(const Mappings& mappings, const Ranges& taken, SlabAllocators& found);
void read_mimalloc_3(const Mappings& mappings, const Ranges& taken, SlabAllocators& found);

}  // namespace gcdump::walker
