// Finds glibc's arenas by their shape, without symbols, and the heaps that each one has.
#pragma once

#include "capture/walker/base/mappings.h"

namespace gcdump::walker {

// A chunk's header is two words. The second is its size, with flags in the low bits.
inline constexpr size_t kChunkHeader = 2 * kWord;
inline constexpr size_t kSmallestChunk = 2 * kChunkHeader;
inline constexpr size_t kPreviousInUse = 1;
inline constexpr size_t kMappedChunk = 2;

inline size_t size_bits_of(Address chunk) { return word(chunk + kWord); }
inline size_t stated_size_of(Address chunk) { return size_bits_of(chunk) & ~size_t{7}; }

// A heap that is full ends in two or three bare headers.
inline bool is_end_of_full_heap(Address chunk, Address end) {
  return end - chunk <= 3 * kChunkHeader && stated_size_of(chunk) == kChunkHeader;
}

// A run of chunks.
struct MallocHeap {
  Range range;
  Address first_chunk;
  bool is_main;
};

class GlibcArenas {
 public:
  explicit GlibcArenas(const Mappings& mappings) : mappings_(mappings) {}

  // `others` is the memory of other allocators.
  void find(const Ranges& others);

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
  void find_pieces_of_main_heap(const Ranges& others);
  Address end_of_piece(Range room) const;
  void read_thread_heaps(Address arena);
  Address top_of(Address arena) const;

  const Mappings& mappings_;
  size_t bins_offset_ = 0;       // differs between releases of glibc
  Address scattered_arena_ = 0;  // the main one, if its heap is in pieces
  size_t count_ = 0;
  bool whole_ = true;
  PageVector<MallocHeap> heaps_;
  PageVector<Address> fast_bins_;
};

}  // namespace gcdump::walker
