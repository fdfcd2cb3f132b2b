#include "capture/walker/allocators/glibc_malloc.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

constexpr size_t kSmallestChunk = 2 * kChunkHeader;

// From glibc 2.43 a mapped chunk's size leaves out the last header's worth of its pages.
size_t mapped_size(Address chunk) {
  const size_t size = stated_size_of(chunk);
  const bool fits = chunk % kPage == 0 && align_up(size, kPage) - size <= kChunkHeader;
  return fits && (size_bits_of(chunk) & 7) == kMappedChunk ? align_up(size, kPage) : 0;
}

// 0 if this is no chunk of a heap that ends at `end`.
size_t size_in_heap(Address chunk, Address end) {
  const size_t size = stated_size_of(chunk);
  const bool fits = size >= kSmallestChunk && size % kChunkHeader == 0 && size <= end - chunk;
  return fits && !(size_bits_of(chunk) & kMappedChunk) ? size : 0;
}

// Past damage: the first address from which chunks follow each other again.
Address next_sound_chunk(Address chunk, Address end) {
  constexpr int kConvincing = 8;
  for (chunk += kChunkHeader; end - chunk > kSmallestChunk; chunk += kChunkHeader) {
    Address at = chunk;
    int count = 0;
    for (size_t size;
         count < kConvincing && end - at > kSmallestChunk && (size = size_in_heap(at, end)) != 0;
         ++count) {
      at += size;
    }
    if (count == kConvincing || end - at <= kSmallestChunk) return chunk;
  }
  return end;
}

}  // namespace

size_t malloc_size(const Ranges& memory, Address address) {
  const Address chunk = address - kChunkHeader;
  if (chunk % kChunkHeader != 0 || !memory.contains(chunk, kChunkHeader)) return 0;
  if (const size_t size = mapped_size(chunk)) {
    return memory.contains(chunk, size) ? size - kChunkHeader : 0;
  }
  const size_t size = size_in_heap(chunk, Address{1} << kAddressBits);
  const bool in_use = size != 0 && memory.contains(chunk, size + kChunkHeader) &&
                      size_bits_of(chunk + size) & kPreviousInUse;
  return in_use ? size - kWord : 0;
}

void GlibcMalloc::find(const Ranges& others) {
  arenas_.find();
  for (const MallocHeap& heap : arenas_.heaps()) heaps_.push_back(heap.range);
  for (const Address first : arenas_.fast_bins()) {
    attempt([&] { follow_cache(first, stated_size_of(first), kChunkHeader, true); });
  }
  for_each_chunk([&](const Chunk& chunk) {
    if (chunk.state == Chunk::kInUse) read_thread_cache(chunk);
  });
  for (const Range& range : mappings_.anonymous().all()) {
    for_each_gap(range, others, [&](Range part) {
      for_each_gap(part, Ranges(heaps_.span()),
                   [&](Range rest) { attempt([&] { find_mapped_chunks(rest); }); });
    });
  }
  ranges_.append(heaps_.begin(), heaps_.size());
  ranges_.append(mapped_.begin(), mapped_.size());
  std::ranges::sort(ranges_, {}, &Range::begin);
}

// The kernel joins mappings, so any page may start one.
void GlibcMalloc::find_mapped_chunks(Range range) {
  range.begin = align_up(range.begin, kPage);
  while (range.begin < range.end && (range.begin = mappings_.first_resident(range)) != range.end) {
    const size_t size = word(range.begin) < kPage ? mapped_size(range.begin) : 0;
    const bool is_chunk = size != 0 && size <= range.size();
    if (is_chunk) mapped_.push_back({range.begin, range.begin + size});
    range.begin += is_chunk ? size : kPage;
  }
}

// A thread's cache is a chunk with counts, and then a list for each of the smallest sizes. It is
// known by its own size, and by the sizes on its lists.
void GlibcMalloc::read_thread_cache(const Chunk& chunk) {
  constexpr size_t kSmallLists = 64;
  // The size of the chunk and of its counts: from glibc 2.26, 2.30 and 2.42.
  constexpr std::pair<size_t, size_t> kShapes[] = {{592, 64}, {656, 128}, {768, 152}};
  const auto* shape =
      std::ranges::find(kShapes, chunk.range.size(), &std::pair<size_t, size_t>::first);
  if (shape == std::end(kShapes)) return;
  const Address heads = chunk.contents() + shape->second;
  for (const bool marks : {false, true}) {
    for (size_t list = 0; list < kSmallLists; ++list) {
      const Address first = word(heads + list * kWord);
      const size_t wanted = kSmallestChunk + list * kChunkHeader;
      if (first != 0 && !follow_cache(first, wanted, 0, marks)) return;
    }
  }
}

// Whether the list is sound. Its links lie `link_offset` bytes after where they point.
bool GlibcMalloc::follow_cache(Address link, size_t size, size_t link_offset, bool marks) {
  constexpr size_t kLongestUnmarked = 1 << 16;
  for (size_t steps = 0; link != 0; link = next_in_cache(link + link_offset)) {
    const Address chunk = link + link_offset - kChunkHeader;
    if (chunk % kChunkHeader != 0 || !Ranges(heaps_.span()).contains(chunk, size) ||
        stated_size_of(chunk) != size || cached_.test(chunk)) {
      return false;
    }
    if (marks) cached_.set(chunk);
    if (!marks && ++steps == kLongestUnmarked) return false;
  }
  return true;
}

// From glibc 2.32 a link is scrambled with its own address.
Address GlibcMalloc::next_in_cache(Address address) const {
  constexpr int kShift = 12;
  const Address link = word(address) ^ address >> kShift;
  const bool fits = link % kChunkHeader == 0 && Ranges(heaps_.span()).find(link) != nullptr;
  return word(address) != 0 && (link == 0 || fits) ? link : word(address);
}

void GlibcMalloc::for_each_chunk(FunctionRef<void(const Chunk&)> visit) const {
  for (const MallocHeap& heap : arenas_.heaps()) visit_heap(heap, visit);
  for (const Range& range : mapped_) attempt([&] { visit({range, Chunk::kInUse}); });
}

void GlibcMalloc::visit_heap(const MallocHeap& heap, FunctionRef<void(const Chunk&)> visit) const {
  const Address end = heap.range.end;
  Address next = heap.first_chunk;
  bool visiting = false;
  const auto visit_rest = [&] {
    // A heap that is full ends in two bare headers.
    while (end - next > kSmallestChunk) {
      visiting = false;
      checkpoint();
      const size_t size = size_in_heap(next, end);
      Chunk chunk{{next, size == 0 ? next_sound_chunk(next, end) : next + size}, Chunk::kDamaged};
      if (size != 0 && chunk.range.end == end) {
        chunk.state = heap.is_main ? Chunk::kFree : Chunk::kKept;
      } else if (size != 0) {
        const bool in_use = size_bits_of(chunk.range.end) & kPreviousInUse && !cached_.test(next);
        chunk.state = in_use ? Chunk::kInUse : Chunk::kFree;
      }
      next = chunk.range.end;
      visiting = true;
      checkpoint();
      visit(chunk);
    }
  };
  while (!succeeds(visit_rest)) {
    if (!visiting) return visit({{next, end}, Chunk::kDamaged});
  }
}

}  // namespace gcdump::walker
