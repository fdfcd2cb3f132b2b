#include "capture/walker/allocators/mallocs.h"

#include "capture/walker/allocators/readers.h"

namespace gcdump::walker {

// glibc's mapped chunks have the least to know them by, so they are looked for in what is left.
void Mallocs::find(std::span<const Range> pymalloc_arenas) {
  take(pymalloc_arenas);
  glibc_.find_heaps(Ranges(taken_.span()));
  take(glibc_.regions());
  for (const auto read : {read_jemalloc, read_tcmalloc, read_mimalloc_2, read_mimalloc_3}) {
    const size_t known = others_.all().size();
    attempt([&] { read(mappings_, Ranges(taken_.span()), others_); });
    for (SlabAllocator& allocator : others_.all().subspan(known)) {
      allocator.finish(Ranges(taken_.span()));
      take(allocator.regions());
    }
  }
  glibc_.find_mapped_chunks(Ranges(taken_.span()));
  for_each([&](const Allocator& allocator) {
    regions_.append(allocator.regions().data(), allocator.regions().size());
  });
  std::ranges::sort(regions_, {}, &Range::begin);
}

void Mallocs::free_delayed(Address block) {
  for (SlabAllocator& allocator : others_.all()) allocator.free_delayed(block);
}

void Mallocs::take(std::span<const Range> regions) {
  taken_.append(regions.data(), regions.size());
  std::ranges::sort(taken_, {}, &Range::begin);
}

void Mallocs::for_each(FunctionRef<void(const Allocator&)> visit) const {
  visit(glibc_);
  for (const SlabAllocator& allocator : others_.all()) {
    if (allocator.is_readable()) visit(allocator);
  }
}

size_t Mallocs::size_at(Address contents) const {
  for (const SlabAllocator& allocator : others_.all()) {
    if (Ranges(allocator.regions()).find(contents) != nullptr) return allocator.size_at(contents);
  }
  return glibc_.size_at(contents);
}

Range Mallocs::slab_block_around(Address address) const {
  for (const SlabAllocator& allocator : others_.all()) {
    if (const Range block = allocator.block_around(address); block.size() != 0) return block;
  }
  return {};
}

const Allocator* Mallocs::unreadable_in(Range range) const {
  for (const SlabAllocator& allocator : others_.all()) {
    const auto region = std::ranges::upper_bound(allocator.regions(), range.begin, {}, &Range::end);
    if (!allocator.is_readable() && region != allocator.regions().end() &&
        region->begin < range.end)
      return &allocator;
  }
  return nullptr;
}

}  // namespace gcdump::walker
