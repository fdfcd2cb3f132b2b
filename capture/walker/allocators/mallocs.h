// All the allocators of a process except pymalloc: its own malloc, and those inside its libraries.
#pragma once

#include "capture/walker/allocators/glibc_malloc.h"
#include "capture/walker/allocators/slab_allocator.h"

namespace gcdump::walker {

class Mallocs {
 public:
  explicit Mallocs(const Mappings& mappings) : mappings_(mappings), glibc_(mappings) {}

  void find(std::span<const Range> pymalloc_arenas);

  // For a block that the program has freed, but that its allocator has yet to get back.
  void free_delayed(Address block);

  const GlibcMalloc& glibc() const { return glibc_; }
  // Those that can be read.
  void for_each(FunctionRef<void(const Allocator&)> visit) const;
  // Their regions, in rising order.
  Ranges regions() const { return Ranges(regions_.span()); }
  // The usable size of the block that starts at the address, or 0 if none is in use there.
  size_t size_at(Address contents) const;
  // The block in use around the address, if it is in a slab.
  Range slab_block_around(Address address) const;

  // An allocator of an unknown version that has memory in this range, or nullptr.
  const Allocator* unreadable_in(Range range) const;

 private:
  void take(std::span<const Range> regions);

  const Mappings& mappings_;
  GlibcMalloc glibc_;
  SlabAllocators others_;
  PageVector<Range> taken_;  // with pymalloc's arenas, and what cannot be read
  PageVector<Range> regions_;
};

}  // namespace gcdump::walker
