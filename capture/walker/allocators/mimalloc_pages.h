// What the versions of mimalloc have in common: a page, which is their word for a slab.
#pragma once

#include "capture/walker/allocators/slab_allocator.h"

namespace gcdump::walker {

inline constexpr int kMimallocSliceBits = 16;
inline constexpr size_t kMimallocSlice = size_t{1} << kMimallocSliceBits;

struct MimallocPage {
  Address start;
  size_t block_size;
  size_t used;      // this includes the blocks that other threads have freed
  size_t capacity;  // the blocks that have been set up
  size_t reserved;  // the blocks that there is room for
  Address free;
  Address local_free;
  Address thread_free;  // its two low bits are flags

  // Gives up unless the counts agree with the lists.
  void add_to(SlabAllocator& allocator) const {
    require(used <= capacity && capacity <= reserved && reserved > 0);
    allocator.add_slab({start, block_size, capacity});
    require(allocator.free_list(free) + allocator.free_list(local_free) + used == capacity);
    allocator.free_list(thread_free & -Address{4});
  }
};

}  // namespace gcdump::walker
