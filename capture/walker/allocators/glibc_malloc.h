// The chunks of glibc's malloc, where large objects and most native memory live.
#pragma once

#include "capture/walker/allocators/glibc_arenas.h"
#include "capture/walker/base/function_ref.h"

namespace gcdump::walker {

// The usable size of the chunk at `address`, or 0 if this does not look like one that is in use.
size_t malloc_size(const Ranges& memory, Address address);

struct Chunk {
  enum State : uint8_t {
    kInUse,
    kFree,  // in a bin or a cache
    kKept,  // the free top of a thread's heap, which malloc_trim() leaves
    kDamaged,
  };

  Range range;  // with its header
  State state;

  Address contents() const { return range.begin + kChunkHeader; }
};

class GlibcMalloc {
 public:
  explicit GlibcMalloc(const Mappings& mappings) : mappings_(mappings), arenas_(mappings) {}

  // `others` is the memory of other allocators.
  void find(const Ranges& others);

  const GlibcArenas& arenas() const { return arenas_; }
  // All heaps and mapped chunks, in rising order.
  std::span<const Range> ranges() const { return ranges_.span(); }
  // Whether the allocation is free in a cache, where its header still says that it is in use.
  bool is_cached(Address contents) const { return cached_.test(contents - kChunkHeader); }
  // Within a heap they come in rising order. A fault ends the visit of one chunk.
  void for_each_chunk(FunctionRef<void(const Chunk&)> visit) const;

 private:
  void visit_heap(const MallocHeap& heap, FunctionRef<void(const Chunk&)> visit) const;
  void find_mapped_chunks(Range range);
  void read_thread_cache(const Chunk& chunk);
  Address next_in_cache(Address address) const;
  bool follow_cache(Address first, size_t size, size_t link_offset, bool marks);

  const Mappings& mappings_;
  GlibcArenas arenas_;
  PageVector<Range> heaps_;
  PageVector<Range> mapped_;
  PageVector<Range> ranges_;
  AddressBits<4> cached_;
};

}  // namespace gcdump::walker
