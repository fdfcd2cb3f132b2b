#include "capture/walker/allocators/slab_allocator.h"

#include <bit>

namespace gcdump::walker {
namespace {

constexpr size_t kBitsInWord = 64;

void sort_and_join(PageVector<Range>& ranges) {
  std::ranges::sort(ranges, {}, &Range::begin);
  size_t kept = 0;
  for (const Range range : ranges) {
    if (kept > 0 && range.begin <= ranges[kept - 1].end) {
      ranges[kept - 1].end = std::max(ranges[kept - 1].end, range.end);
    } else {
      ranges[kept++] = range;
    }
  }
  ranges.truncate(kept);
}

}  // namespace

void SlabAllocator::identify(std::string_view name, std::string_view library) {
  name_ = name;
  library_ = library;
}

void SlabAllocator::forget_slabs(size_t tolerance) {
  tolerance_ = tolerance;
  slabs_.clear();
  damaged_.clear();
  free_bits_.clear();
}

void SlabAllocator::try_slab(Range memory, FunctionRef<void()> read) {
  const size_t slabs = slabs_.size();
  if (succeeds(read)) return;
  slabs_.truncate(slabs);
  damaged_.push_back(memory);
  require(damaged_.size() <= tolerance_);
}

// Under a wrong layout a large share of the slabs fails its checks. Busy threads spoil only a few.
bool SlabAllocator::accept_slabs() {
  constexpr size_t kSoundForEachDamaged = 20;
  std::ranges::sort(slabs_, {}, &Slab::begin);
  Address end = 0;
  for (const Slab& slab : slabs_) {
    if (slab.begin < std::exchange(end, slab.range().end)) return false;
  }
  return is_readable_ = damaged_.size() * kSoundForEachDamaged <= slabs_.size();
}

void SlabAllocator::add_slab(Slab slab) {
  constexpr size_t kMostBlocks = 1 << 17;
  require(slab.block_size >= kWord && slab.block_size >> kAddressBits == 0 &&
          slab.count <= kMostBlocks);
  slab.first_bit = free_bits_.size() * kBitsInWord;
  for (size_t bits = 0; bits < slab.count; bits += kBitsInWord) free_bits_.push_back(0);
  slabs_.push_back(slab);
}

size_t SlabAllocator::free_list(Address first) {
  const Slab& slab = slabs_.back();
  size_t length = 0;
  for (Address block = first; block != 0; block = word(block), ++length) {
    const size_t index = (block - slab.begin) / slab.block_size;
    require(index < slab.count && block == slab.begin + index * slab.block_size &&
            !is_free(slab, index));
    set_free(slab, index);
  }
  return length;
}

bool SlabAllocator::is_free(const Slab& slab, size_t index) const {
  return free_bits_[(slab.first_bit + index) / kBitsInWord] >> index % kBitsInWord & 1;
}

void SlabAllocator::set_free(const Slab& slab, size_t index) {
  free_bits_[(slab.first_bit + index) / kBitsInWord] |= uint64_t{1} << index % kBitsInWord;
}

const Slab* SlabAllocator::slab_at(Address address) const {
  const Slab* after = std::ranges::upper_bound(slabs_, address, {}, &Slab::begin);
  return after != slabs_.begin() && address < after[-1].range().end ? after - 1 : nullptr;
}

size_t SlabAllocator::size_at(Address contents) const {
  const Slab* slab = slab_at(contents);
  if (slab == nullptr || (contents - slab->begin) % slab->block_size != 0) return 0;
  return is_free(*slab, (contents - slab->begin) / slab->block_size) ? 0 : slab->block_size;
}

Range SlabAllocator::block_around(Address address) const {
  const Slab* slab = slab_at(address);
  const Address block = slab == nullptr ? 0 : address - (address - slab->begin) % slab->block_size;
  return {block, block + size_at(block)};
}

void SlabAllocator::for_each_slab(FunctionRef<void(Range, uint64_t)> visit) const {
  for (const Slab& slab : slabs_) {
    size_t free = 0;
    for (size_t bit = slab.first_bit; bit < slab.first_bit + slab.count; bit += kBitsInWord)
      free += std::popcount(free_bits_[bit / kBitsInWord]);
    if (free < slab.count) visit(slab.range(), free * slab.block_size);
  }
}

bool SlabAllocator::free_cached(Address block) {
  if (size_at(block) == 0) return false;
  const Slab& slab = *slab_at(block);
  set_free(slab, (block - slab.begin) / slab.block_size);
  return true;
}

void SlabAllocator::free_delayed(Address block) {
  const size_t size = size_at(block);
  if (free_cached(block)) delayed_.push_back({block, block + size});
}

void SlabAllocator::reserve_block(Address inside) {
  const Slab* slab = slab_at(inside);
  if (slab == nullptr) return;
  const Address block = inside - (inside - slab->begin) % slab->block_size;
  if (free_cached(block)) add_bookkeeping({block, block + slab->block_size});
}

// A stale record may claim memory that the allocator has since returned to the system.
void SlabAllocator::finish(const Ranges& taken) {
  sort_and_join(bookkeeping_);
  regions_.append(bookkeeping_.begin(), bookkeeping_.size());
  sort_and_join(regions_);
  const size_t claimed = regions_.size();
  for (size_t index = 0; index < claimed; ++index)
    for_each_gap(regions_[index], taken, [&](Range part) { regions_.push_back(part); });
  regions_.set_end(std::copy(regions_.begin() + claimed, regions_.end(), regions_.begin()));
}

void SlabAllocator::for_each_chunk(FunctionRef<void(const Chunk&)> visit) const {
  for (const Slab& slab : slabs_) {
    size_t next = 0;
    const auto visit_rest = [&] {
      while (next < slab.count) {
        const size_t index = next++;
        checkpoint();
        const Address block = slab.begin + index * slab.block_size;
        if (!is_free(slab, index)) visit({{block, block + slab.block_size}, Chunk::kInUse});
      }
    };
    while (!succeeds(visit_rest)) {
    }
  }
  for (const Range& range : bookkeeping_) visit({range, Chunk::kBookkeeping});
  for (const Range& range : damaged_) visit({range, Chunk::kDamaged});
}

}  // namespace gcdump::walker
