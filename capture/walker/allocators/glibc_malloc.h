// The chunks of glibc's malloc, where large objects and most native memory live.
#pragma once

#include "capture/walker/allocators/allocator.h"
#include "capture/walker/allocators/glibc_arenas.h"

namespace gcdump::walker {

class GlibcMalloc final : public Allocator {
 public:
  explicit GlibcMalloc(const Mappings& mappings) : mappings_(mappings), arenas_(mappings) {}

  // In this order. `others` is the memory of other allocators.
  void find_heaps(const Ranges& others);
  void find_mapped_chunks(const Ranges& others);

  const GlibcArenas& arenas() const { return arenas_; }

  std::string_view name() const override { return ""; }
  std::string_view library() const override { return ""; }
  std::span<const Range> regions() const override { return regions_.span(); }
  void for_each_chunk(FunctionRef<void(const Chunk&)> visit) const override;
  size_t size_at(Address contents) const override;

 private:
  void visit_heap(const MallocHeap& heap, FunctionRef<void(const Chunk&)> visit) const;
  void find_mapped_chunks_in(Range range);
  Chunk mapped_chunk_at(Range room) const;
  void read_thread_cache(const Chunk& chunk);
  Address next_in_cache(Address address) const;
  bool follow_cache(Address first, size_t size, size_t link_offset, bool marks);

  const Mappings& mappings_;
  GlibcArenas arenas_;
  PageVector<Range> heaps_;
  PageVector<Chunk> mapped_;  // in rising order
  PageVector<Range> regions_;
  AddressBits<4> starts_;  // of the chunks in heaps that are in use or cached
  AddressBits<4> cached_;
};

}  // namespace gcdump::walker
