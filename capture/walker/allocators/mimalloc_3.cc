// mimalloc 3. Its memory comes in large arenas, and its page table leads to a record for each page.
#include "capture/walker/allocators/mimalloc_pages.h"
#include "capture/walker/allocators/page_table.h"
#include "capture/walker/allocators/readers.h"

namespace gcdump::walker {
namespace {

// A page's record.
constexpr int kPageFree = 8;
constexpr int kPageUsed = 16;
constexpr int kPageCapacity = 18;
constexpr int kPageReserved = 20;
constexpr int kPageLocalFree = 24;
constexpr int kPageThreadFree = 32;
constexpr int kPageBlockSize = 40;
constexpr int kPageStart = 48;
constexpr int kPageRecordSize = 64;

Address stored_start(const Ranges& memory, Address entry, int /*page_bits*/) {
  const Address record = word(entry);
  if (!is_pointer(record) || !memory.contains(record, kPageRecordSize)) return 0;
  return word(record + kPageStart);
}

// From 3.4 the record says how many words after itself the blocks start.
Address relative_start(const Ranges& memory, Address entry, int /*page_bits*/) {
  const Address record = word(entry);
  if (!is_pointer(record) || !memory.contains(record, kPageRecordSize)) return 0;
  return record + peek<uint32_t>(record + kPageStart) * size_t{kWord};
}

constexpr int kMimallocLeafBits = 13;
constexpr int kMimallocRootBits = kAddressBits - kMimallocLeafBits - kMimallocSliceBits;
constexpr PageTable::Shape kPageTableShapes[] = {
    {kMimallocSliceBits, kMimallocLeafBits, 0, kMimallocRootBits, stored_start},
    {kMimallocSliceBits, kMimallocLeafBits, 0, kMimallocRootBits, relative_start}};

// An arena starts with the address and the size of its mapping, says that this came from the
// system, and points back at the variables that list it. Empty if this is no arena.
Range arena_at(const Mappings& mappings, Address arena, Range variables) {
  constexpr int kKind = 16;
  constexpr int kOwner = 24;
  constexpr uint32_t kFromSystem = 4;
  if (arena % kMimallocSlice != 0 || !mappings.anonymous().contains(arena, kPage) ||
      mappings.resident_in(Range{arena, arena + kWord}) == 0)
    return {};
  const Range mapping{word(arena), word(arena) + word(arena + kWord)};
  const bool fits = is_within(arena, mapping) && mapping.end >> kAddressBits == 0 &&
                    peek<uint32_t>(arena + kKind) - kFromSystem <= 1 &&
                    is_within(word(arena + kOwner), variables);
  if (!fits) return {};
  // The mapping may have been cut down to an aligned part, so the number of slices gives the size.
  for (Address at = arena + kOwner + kWord; at < arena + kOwner + 4 * kWord; at += kWord) {
    const size_t size = word(at) * kMimallocSlice;
    if (word(at) >> 32 == 0 && size <= mapping.size() && 2 * size >= mapping.size())
      return {arena, arena + size};
  }
  return {};
}

void read_pages(const Mappings& mappings, const PageTable& table, SlabAllocator& allocator) {
  const auto page_at = [&](Address entry) {
    const Address record = word(entry);
    return MimallocPage{.start = table.shape().start_of(mappings.readable(), entry, 0),
                        .block_size = word(record + kPageBlockSize),
                        .used = peek<uint16_t>(record + kPageUsed),
                        .capacity = peek<uint16_t>(record + kPageCapacity),
                        .reserved = peek<uint16_t>(record + kPageReserved),
                        .free = word(record + kPageFree),
                        .local_free = word(record + kPageLocalFree),
                        .thread_free = word(record + kPageThreadFree)};
  };
  table.for_each_leaf([&](Range leaf, Address) { allocator.add_bookkeeping(leaf); });
  allocator.read_slabs(std::array{0}, [&](int /*only_layout*/) {
    table.for_each_record([&](Address slice, Address entry) {
      allocator.try_slab({slice, slice + kMimallocSlice}, [&] {
        const MimallocPage page = page_at(entry);
        const Range memory{slice, page.start + page.block_size * page.reserved};
        page.add_to(allocator);
        require(mappings.readable().contains(page.start, page.block_size * page.capacity));
        // A very large block has a mapping of its own, outside the arenas.
        allocator.add_region(memory);
      });
    });
  });
}

// A variable points at the root.
void find_pages(const Mappings& mappings, const Ranges& taken, Range variables,
                SlabAllocator& allocator) {
  mappings.for_each_written_word(variables, [&](Address at) {
    const Address root = word(at);
    if (root % kPage != 0 || mappings.anonymous().find(root) == nullptr) return;
    for (const PageTable::Shape& shape : kPageTableShapes) {
      if (allocator.is_readable()) return;
      const auto table = PageTable::find(mappings, taken, {root, root + shape.root_bytes()}, shape);
      if (table && table->root() == root) read_pages(mappings, *table, allocator);
    }
  });
}

}  // namespace

void read_mimalloc_3(const Mappings& mappings, const Ranges& taken, SlabAllocators& found) {
  for (const Image& image : mappings.images()) {
    attempt([&] {
      SlabAllocator* allocator = nullptr;
      mappings.for_each_written_word(image.variables, [&](Address at) {
        const Range arena = arena_at(mappings, word(at), image.variables);
        if (arena.size() == 0) return;
        if (allocator == nullptr) allocator = &found.add("mimalloc", image.path);
        allocator->add_region(arena);
      });
      if (allocator != nullptr) find_pages(mappings, taken, image.variables, *allocator);
    });
  }
}

}  // namespace gcdump::walker
