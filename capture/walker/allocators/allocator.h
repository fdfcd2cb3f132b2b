// What the walk needs to know of a malloc: its regions, and the blocks in them that are in use.
// Whatever else is resident in those regions is free.
#pragma once

#include <span>
#include <string_view>

#include "capture/walker/base/function_ref.h"
#include "capture/walker/base/memory.h"

namespace gcdump::walker {

struct Chunk {
  enum State : uint8_t {
    kInUse,
    kTrimmable,    // free, and malloc_trim() would return it
    kBookkeeping,  // the allocator's own tables, which point at blocks without holding them
    kDamaged,
  };

  Range range;  // with its header, if it has one
  State state;
  Address contents = range.begin;  // the address that malloc returned
};

class Allocator {
 public:
  // Empty for glibc's malloc.
  virtual std::string_view name() const = 0;
  // The path of the library that contains this copy of the allocator, if that is known.
  virtual std::string_view library() const = 0;
  // In rising order.
  virtual std::span<const Range> regions() const = 0;
  // Chunks that share a page come in rising order. A fault ends the visit of one chunk.
  virtual void for_each_chunk(FunctionRef<void(const Chunk&)> visit) const = 0;
  // The usable size of the block that starts at the address, or 0 if none is in use there.
  virtual size_t size_at(Address contents) const = 0;
  // Free blocks that cannot be used again yet.
  virtual std::span<const Range> delayed() const { return {}; }
  // Only an allocator without block headers has slabs.
  virtual void for_each_slab(FunctionRef<void(Range, uint64_t free)> /*visit*/) const {}

 protected:
  ~Allocator() = default;
};

}  // namespace gcdump::walker
