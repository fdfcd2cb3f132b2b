#include "capture/walker/allocators/glibc_malloc.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

// The size of the mapping if it has a chunk's header this far in, and otherwise 0. That header
// starts with the distance, whose lowest bit is a flag from glibc 2.43. From that release, too, the
// chunk's size leaves out the last header's worth of the mapping.
size_t mapping_size(Address mapping, size_t offset) {
  const Address chunk = mapping + offset;
  const size_t size = offset + stated_size_of(chunk);
  const bool fits = (word(chunk) | 1) == (offset | 1) && size > offset &&
                    align_up(size, kPage) - size <= kChunkHeader;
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

size_t GlibcMalloc::size_at(Address contents) const {
  const Chunk* mapped = std::ranges::lower_bound(mapped_, contents, {}, &Chunk::contents);
  if (mapped != mapped_.end() && mapped->contents == contents) return mapped->range.end - contents;
  const Address chunk = contents - kChunkHeader;
  // A program's data may look like a chunk's header, so only those that the walk has met count.
  const bool in_use = chunk % kChunkHeader == 0 && chunk >> kAddressBits == 0 &&
                      starts_.test(chunk) && !cached_.test(chunk);
  return in_use ? stated_size_of(chunk) - kWord : 0;
}

void GlibcMalloc::find_heaps(const Ranges& others) {
  arenas_.find(others);
  for (const MallocHeap& heap : arenas_.heaps()) heaps_.push_back(heap.range);
  regions_.append(heaps_.begin(), heaps_.size());
  for (const Address first : arenas_.fast_bins()) {
    attempt([&] { follow_cache(first, stated_size_of(first), kChunkHeader, true); });
  }
  for_each_chunk([&](const Chunk& chunk) {
    if (chunk.state != Chunk::kInUse) return;
    starts_.set(chunk.range.begin);
    read_thread_cache(chunk);
  });
}

void GlibcMalloc::find_mapped_chunks(const Ranges& others) {
  for (const Range& range : mappings_.anonymous().all()) {
    for_each_gap(range, others, [&](Range part) { attempt([&] { find_mapped_chunks_in(part); }); });
  }
  for (const Chunk& chunk : mapped_) regions_.push_back(chunk.range);
  std::ranges::sort(regions_, {}, &Range::begin);
}

// The kernel joins mappings, so any page may start one.
void GlibcMalloc::find_mapped_chunks_in(Range range) {
  range.begin = align_up(range.begin, kPage);
  while (range.begin < range.end && (range.begin = mappings_.first_resident(range)) != range.end) {
    const Chunk chunk = mapped_chunk_at(range);
    if (chunk.range.size() > 0) mapped_.push_back(chunk);
    range.begin += std::max(chunk.range.size(), kPage);
  }
}

// Empty if there is none. An aligned block has a second header, just before its aligned address.
// Only that one is kept up to date when the block is resized.
Chunk GlibcMalloc::mapped_chunk_at(Range room) const {
  constexpr size_t kLargestAlignment = size_t{1} << 30;
  const Address mapping = room.begin;
  const size_t first_size = mapping_size(mapping, 0);
  size_t size = first_size;
  size_t offset = 0;
  for (size_t alignment = 2 * kChunkHeader;
       alignment <= kLargestAlignment && alignment < std::min(first_size, room.size());
       alignment *= 2) {
    // Before glibc 2.43 it leaves room for a chunk in front.
    for (const size_t least : {kChunkHeader, kChunkHeader + kSmallestChunk}) {
      const Address chunk = align_up(mapping + least, alignment) - kChunkHeader;
      if (offset != 0 || chunk + kChunkHeader > room.end ||
          mappings_.resident_in(Range{chunk, chunk + kWord}) == 0)
        continue;
      if (const size_t whole = mapping_size(mapping, chunk - mapping)) {
        size = whole;
        offset = chunk - mapping;
      }
    }
  }
  return {{mapping, mapping + (size <= room.size() ? size : 0)},
          Chunk::kInUse,
          mapping + offset + kChunkHeader};
}

// A thread's cache is a chunk with counts, and then a list for each of the smallest sizes. It is
// known by its own size, and by the sizes on its lists.
void GlibcMalloc::read_thread_cache(const Chunk& chunk) {
  constexpr size_t kSmallLists = 64;
  // The least size of the chunk, and the size of its counts: from glibc 2.26, 2.30 and 2.42.
  // glibc 2.43 asks for a header's worth too much, and any chunk may include a small remainder.
  constexpr std::pair<size_t, size_t> kShapes[] = {{592, 64}, {656, 128}, {768, 152}};
  const auto* shape = std::ranges::find_if(kShapes, [&](const auto& each) {
    return chunk.range.size() - each.first <= 2 * kChunkHeader;
  });
  if (shape == std::end(kShapes)) return;
  const Address heads = chunk.contents + shape->second;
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
  for (const Chunk& chunk : mapped_) attempt([&] { visit(chunk); });
}

void GlibcMalloc::visit_heap(const MallocHeap& heap, FunctionRef<void(const Chunk&)> visit) const {
  const Address end = heap.range.end;
  Address next = heap.first_chunk;
  bool visiting = false;
  const auto visit_rest = [&] {
    while (end - next > kSmallestChunk) {
      visiting = false;
      checkpoint();
      if (is_end_of_full_heap(next, end)) return;
      const size_t size = size_in_heap(next, end);
      Chunk chunk{{next, size == 0 ? next_sound_chunk(next, end) : next + size},
                  Chunk::kDamaged,
                  next + kChunkHeader};
      const bool is_top = size != 0 && chunk.range.end == end;
      if (size != 0) {
        const bool in_use =
            !is_top && size_bits_of(chunk.range.end) & kPreviousInUse && !cached_.test(next);
        chunk.state = in_use ? Chunk::kInUse : Chunk::kTrimmable;
      }
      next = chunk.range.end;
      visiting = true;
      checkpoint();
      // malloc_trim() leaves the top of a thread's heap.
      if (!is_top || heap.is_main) visit(chunk);
    }
  };
  while (!succeeds(visit_rest)) {
    if (!visiting) return visit({{next, end}, Chunk::kDamaged});
  }
}

}  // namespace gcdump::walker
