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
constexpr size_t kThreadHeap = size_t{64} << 20;

// A bin poses as the links of a chunk, and an empty one leads to that chunk both ways.
bool is_empty_bin(Address bin) {
  return word(bin) == bin - kChunkHeader && word(bin + kWord) == bin - kChunkHeader;
}

bool is_ring(Address arena, size_t next_offset) {
  return succeeds([&] {
    Address other = word(arena + next_offset);
    for (size_t steps = 0; other != arena; other = word(other + next_offset)) {
      require(++steps < kMostArenas && word(other & -kThreadHeap) == other);
    }
  });
}

}  // namespace

void GlibcArenas::find() {
  for (const bool is_libc : {true, false}) {
    for (const Image& image : mappings_.images()) {
      const bool named = image.name.starts_with("libc.") || image.name.starts_with("libc-");
      if (named == is_libc) attempt([&] { search(image.variables); });
      if (count_ > 0) return;
    }
  }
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
      std::ranges::sort(heaps_, {}, [](const MallocHeap& heap) { return heap.range.begin; });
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
  const Address top = top_of(arena);
  const Range* mapping = mappings_.anonymous().find(top);
  require(mapping != nullptr && !(peek<int>(arena + sizeof(int)) & kInPieces));
  const Address end = top + stated_size_of(top);
  Range range{end - word(arena + bins_offset_ + kSystemBytes), end};
  // The top chunk's size is the first thing that an overflow hits.
  if (end % kPage != 0 || end > mapping->end || !is_within(top, range) ||
      range.begin < mapping->begin) {
    range = *mapping;
  }
  heaps_.push_back({range, align_up(range.begin, kChunkHeader), true});
}

// Each is aligned, and starts with its arena, the heap before it, and its length. The arena itself
// follows that header in the first one.
void GlibcArenas::read_thread_heaps(Address arena) {
  const size_t header = arena % kThreadHeap;
  for (Address heap = top_of(arena) & -kThreadHeap; heap != 0; heap = word(heap + kWord)) {
    const size_t length = word(heap + 2 * kWord);
    require(word(heap) == arena && length >= kPage && length <= kThreadHeap);
    require(mappings_.anonymous().contains(heap, length));
    for (const MallocHeap& known : heaps_) require(known.range.begin != heap);
    const bool has_arena = heap + header == arena;
    const Address first = heap + header + (has_arena ? bins_offset_ + kArenaEnd : 0);
    heaps_.push_back({{heap, heap + length}, align_up(first, kChunkHeader), false});
    if (has_arena) return;
  }
}

}  // namespace gcdump::walker
