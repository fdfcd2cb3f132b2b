// Where the interpreter's allocator will put the next objects of one size.
// Every function here needs a RemoteReading, and may throw Unreadable.
#pragma once

#include <vector>

#include "capture/observe/reading/remote_memory.h"

namespace gcdump::observe {

// The blocks of one size, from which objects of one type are allocated.
struct SizeClass {
  Address type = 0;
  // The head of pymalloc's ring of pools, or of one thread's queue of mimalloc pages.
  Address pools = 0;
  size_t block_size = 0;
  size_t object_offset = 0;
};

SizeClass size_class_of(const Layout& layout, Address object);

// In the order in which they will be handed out.
std::vector<Address> next_free_blocks(const Layout& layout, const SizeClass& size_class,
                                      size_t count);

}  // namespace gcdump::observe
