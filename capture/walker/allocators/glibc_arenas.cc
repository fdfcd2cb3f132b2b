#include "capture/walker/allocators/glibc_arenas.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

// An arena has a lock and flags, fast bins up to glibc 2.42, its top chunk and one more, and then
// its bins. These count from the first bin.
constexpr size_t kBins = 127;
constexpr size_t kBinSize = 2 * kWord;
constexpr size_t kNextArena = kBins * kBinSize + 16;
constexpr size_t kSystemBytes = kNextArena + 3 * kWord;
constexpr size_t kArenaEnd = kSystemBytes + 2 * kWord;

constexpr size_t kFastBins = 10;
constexpr size_t kFewestBeforeBins = 3 * kWord;
constexpr size_t kMostBeforeBins = (4 + kFastBins) * kWord;
constexpr size_t kMostArenas = 1 << 16;

// A bin poses as the links of a chunk, and an empty one leads to that chunk both ways.
bool is_empty_bin(Address bin) {
  return word(bin) == bin - kChunkHeader && word(bin + kWord) == bin - kChunkHeader;
}

bool is_ring(Address arena, size_t next_offset) {
  return succeeds([&] {
    Address other = word(arena + next_offset);
    for (size_t steps = 0; other != arena; other = word(other + next_offset)) {
      require(++steps < kMostArenas && word(other & -kPage) == other);
    }
  });
}

}  // namespace

void GlibcArenas::find(const Ranges& others) {
  for (const bool is_libc : {true, false}) {
    for (const Image& image : mappings_.images()) {
      const bool named = image.name.starts_with("libc.") || image.name.starts_with("libc-");
      if (named == is_libc && count_ == 0) attempt([&] { search(image.variables); });
    }
  }
  if (scattered_arena_ != 0) whole_ &= succeeds([&] { find_pieces_of_main_heap(others); });
  std::ranges::sort(heaps_, {}, [](const MallocHeap& heap) { return heap.range.begin; });
}

// The last bin is always empty, and the ring of arenas says where the main one begins.
void GlibcArenas::search(Range variables) {
  const Address first = align_up(variables.begin, kWord) + kMostBeforeBins + kBins * kBinSize;
  for (Address bin = first; bin + 2 * kBinSize < variables.end; bin += kWord) {
    if (!is_empty_bin(bin) || is_empty_bin(bin + kBinSize)) continue;
    const Address bins = bin - (kBins - 1) * kBinSize;
    for (bins_offset_ = kFewestBeforeBins; bins_offset_ <= kMostBeforeBins; bins_offset_ += kWord) {
      const Address main = bins - bins_offset_;
      if (!is_ring(main, bins_offset_ + kNextArena)) continue;
      for (Address arena = main; count_ == 0 || arena != main;
           arena = word(arena + bins_offset_ + kNextArena)) {
        ++count_;
        whole_ &= succeeds([&] { read_arena(arena, arena == main); });
      }
      return;
    }
  }
}

Address GlibcArenas::top_of(Address arena) const { return word(arena + bins_offset_ - 2 * kWord); }

void GlibcArenas::read_arena(Address arena, bool is_main) {
  if (word(arena + bins_offset_ + kSystemBytes) == 0) return;
  if (bins_offset_ > kFastBins * kWord) {
    const Address fast = arena + bins_offset_ - (2 + kFastBins) * kWord;
    for (Address bin = fast; bin < fast + kFastBins * kWord; bin += kWord) {
      if (word(bin) != 0) fast_bins_.push_back(word(bin));
    }
  }
  is_main ? read_main_heap(arena) : read_thread_heaps(arena);
}

void GlibcArenas::read_main_heap(Address arena) {
  constexpr int kInPieces = 2;
  if (peek<int>(arena + sizeof(int)) & kInPieces) {
    scattered_arena_ = arena;
    return;
  }
  const Address top = top_of(arena);
  const Range* mapping = mappings_.anonymous().find(top);
  require(mapping != nullptr);
  const Address end = top + stated_size_of(top);
  Range range{end - word(arena + bins_offset_ + kSystemBytes), end};
  // The top chunk's size is the first thing that an overflow hits.
  if (end % kPage != 0 || end > mapping->end || !is_within(top, range) ||
      range.begin < mapping->begin) {
    range = *mapping;
  }
  heaps_.push_back({range, align_up(range.begin, kChunkHeader), true});
}

// When brk() fails, and under glibc.malloc.hugetlb=2, the main heap continues in new mappings.
// Nothing lists them, but their sizes add up to what the arena has taken from the system.
void GlibcArenas::find_pieces_of_main_heap(const Ranges& others) {
  uint64_t found = 0;
  for (const Range& mapping : mappings_.anonymous().all()) {
    for_each_gap(mapping, others, [&](Range room) {
      while ((room.begin = mappings_.first_resident(room)) != room.end) {
        const Range piece{room.begin, end_of_piece(room)};
        if (piece.size() > 0) heaps_.push_back({piece, piece.begin, true});
        found += piece.size();
        room.begin = std::min(room.end, room.begin + std::max(piece.size(), kPage));
      }
    });
  }
  require(found == word(scattered_arena_ + bins_offset_ + kSystemBytes));
}

// The chunks of a piece lead to the top chunk, or to bare headers at the end of a page. This gives
// the start of `room` if no piece starts there.
Address GlibcArenas::end_of_piece(Range room) const {
  if (word(room.begin) != 0 || (size_bits_of(room.begin) & 7) != kPreviousInUse) return room.begin;
  for (Address chunk = room.begin; room.end - chunk >= kSmallestChunk;) {
    if (const Address end = align_up(chunk + 1, kPage); is_end_of_full_heap(chunk, end)) return end;
    const size_t size = size_bits_of(chunk) & ~kPreviousInUse;
    if (size < kSmallestChunk || size % kChunkHeader != 0 || size > room.end - chunk) break;
    if (chunk == top_of(scattered_arena_)) return chunk + size;
    chunk += size;
  }
  return room.begin;
}

// Each is aligned, and starts with its arena, the heap before it, and its length. The arena itself
// follows that header in the first one. The alignment is 64 MiB, except that glibc 2.35 to 2.42
// make it four huge pages under glibc.malloc.hugetlb=2.
void GlibcArenas::read_thread_heaps(Address arena) {
  constexpr size_t kAlignments[] = {size_t{8} << 20, size_t{64} << 20, size_t{4} << 30};
  const size_t header = arena % kPage;
  const Address top = top_of(arena);
  const size_t* alignment = std::ranges::find_if(kAlignments, [&](size_t each) {
    const Address heap = top & -each;
    return mappings_.anonymous().contains(heap, kPage) && word(heap) == arena &&
           top - heap < word(heap + 2 * kWord) && word(heap + 2 * kWord) <= each;
  });
  require(alignment != std::end(kAlignments));
  for (Address heap = top & -*alignment; heap != 0; heap = word(heap + kWord)) {
    const size_t length = word(heap + 2 * kWord);
    require(word(heap) == arena && length >= kPage);
    require(mappings_.anonymous().contains(heap, length));
    for (const MallocHeap& known : heaps_) require(known.range.begin != heap);
    const bool has_arena = heap + header == arena;
    const Address first = heap + header + (has_arena ? bins_offset_ + kArenaEnd : 0);
    heaps_.push_back({{heap, heap + length}, align_up(first, kChunkHeader), false});
    if (has_arena) return;
  }
}

}  // namespace gcdump::walker
