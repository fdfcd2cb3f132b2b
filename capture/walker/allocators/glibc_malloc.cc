#include "capture/walker/allocators/glibc_malloc.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

// A chunk's header is two words. The second is its size, with these in the low bits.
constexpr size_t kHeader = 2 * kWord;
constexpr size_t kPreviousInUse = 1;
constexpr size_t kMapped = 2;

constexpr size_t kThreadHeap = size_t{64} << 20;

size_t bits_of(Address chunk) { return word(chunk + kWord); }

// With its header, whether it is in use or not; 0 if there is no chunk.
size_t chunk_size(const Ranges& memory, Address chunk) {
  if (chunk % kHeader != 0 || !memory.contains(chunk, kHeader)) return 0;
  const size_t size = bits_of(chunk) & ~size_t{7};
  if (size < 2 * kHeader || size % kHeader != 0 || !memory.contains(chunk, size)) return 0;
  if (!(bits_of(chunk) & kMapped)) return size;
  // From glibc 2.43 a mapped chunk's size leaves out the last header's worth of its pages.
  return chunk % kPage == 0 && align_up(size, kPage) - size <= kHeader ? align_up(size, kPage) : 0;
}

// The heap of a thread is aligned, and starts with its length and the allocator's own state. The
// first chunk is the one from which the others lead to the end.
Address first_chunk(const Ranges& memory, Address start) {
  if (start % kThreadHeap != 0) return start;
  const size_t length = word(start + kHeader);
  if (length > kThreadHeap) return start;
  for (Address first = start + 2 * kHeader; first < start + kPage; first += kHeader) {
    Address chunk = first;
    for (size_t size; chunk < start + length && (size = chunk_size(memory, chunk)) != 0;)
      chunk += size;
    if (chunk != first && start + length - chunk <= 2 * kHeader) return first;
  }
  return start;
}

// Goes from chunk to chunk. The kernel joins mappings, so other memory may lie between those that
// are mapped one by one, but not much of it is worth reading.
void visit_between(const Ranges& memory, Address begin, Address end,
                   FunctionRef<void(Address, size_t)> visit) {
  constexpr int kPatience = 16;
  if (begin >= end) return;
  int misses = 0;
  for (Address chunk = first_chunk(memory, begin); chunk < end && misses < kPatience;) {
    const size_t size = chunk_size(memory, chunk);
    if (size == 0 || (misses > 0 && !(bits_of(chunk) & kMapped))) {
      chunk = align_up(chunk + 1, kPage);
      ++misses;
      continue;
    }
    misses = 0;
    const size_t usable = malloc_size(memory, chunk + kHeader);
    if (usable != 0) visit(chunk + kHeader, usable);
    chunk += size;
  }
}

}  // namespace

size_t malloc_size(const Ranges& memory, Address address) {
  const Address chunk = address - kHeader;
  const size_t size = chunk_size(memory, chunk);
  if (size == 0) return 0;
  if (bits_of(chunk) & kMapped) return size - kHeader;
  const bool in_use =
      memory.contains(chunk + size, kHeader) && bits_of(chunk + size) & kPreviousInUse;
  return in_use ? size - kWord : 0;
}

void for_each_chunk(const Ranges& memory, std::span<const Range> skipped,
                    FunctionRef<void(Address, size_t)> visit) {
  auto arena = skipped.begin();
  for (const Range& range : memory.all()) {
    for (Address begin = range.begin; begin < range.end;) {
      while (arena != skipped.end() && arena->end <= begin) ++arena;
      const Range next = arena == skipped.end() ? Range{range.end, range.end} : *arena;
      const Address end = std::min(next.begin, range.end);
      attempt([&] { visit_between(memory, begin, end, visit); });
      begin = next.end;
    }
  }
}

}  // namespace gcdump::walker
