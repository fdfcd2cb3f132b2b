// Finds glibc's arenas by their shape, without symbols, and the heaps that each one has.
#pragma once

#include "capture/walker/base/mappings.h"

namespace gcdump::walker {

// A chunk's header is two words. The second is its size, with these in the low bits.
inline constexpr size_t kChunkHeader = 2 * kWord;
inline constexpr size_t kPreviousInUse = 1;
inline constexpr size_t kMappedChunk = 2;

inline size_t size_bits_of(Address chunk) { return word(chunk + kWord); }
inline size_t stated_size_of(Address chunk) { return size_bits_of(chunk) & ~size_t{7}; }

// A run of chunks.
struct MallocHeap {
  Range range;
  Address first_chunk;
  bool is_main;
};

class GlibcArenas {
 public:
  explicit GlibcArenas(const Mappings& mappings) : mappings_(mappings) {}

  void find();

  size_t count() const { return count_; }
  // False if some heaps could not be found.
  bool is_whole() const { return whole_; }
  std::span<const MallocHeap> heaps() const { return heaps_.span(); }
  // The first chunk of each fast bin that has any.
  std::span<const Address> fast_bins() const { return fast_bins_.span(); }

 private:
  void search(Range variables);
  void read_arena(Address arena, bool is_main);
  void read_main_heap(Address arena);
  void read_thread_heaps(Address arena);
  Address top_of(Address arena) const;

  const Mappings& mappings_;
  size_t bins_offset_ = 0;  // differs between releases of glibc
  size_t count_ = 0;
  bool whole_ = true;
  PageVector<MallocHeap> heaps_;
  PageVector<Address> fast_bins_;
};

}  // namespace gcdump::walker
