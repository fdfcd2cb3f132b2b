// The allocations that are not Python's own, and which of them an address lies in.
#pragma once

#include "capture/walker/base/shadow.h"

namespace gcdump::walker {

// Who a block is charged to, counted from 1.
using OwnerIndex = uint32_t;

// A block's place in the order in which the search for owners reached the blocks.
using SearchStep = uint32_t;
inline constexpr SearchStep kNoStep = UINT32_MAX;

struct NativeBlock {
  enum Kind : uint8_t {
    kPool,       // pymalloc's
    kChunk,      // of glibc's malloc, without its header
    kSlabBlock,  // of an allocator that uses no headers
    kFile,       // a mapped file, or shared memory
    kExtent,     // a part of other anonymous memory, known from a pointer with a length beside it
    kUnsizedRegion,  // of such memory, from a pointer alone; it only leads on, and weighs nothing
  };

  Address begin : kAddressBits;
  Address kind : 3;
  Address unsized_depth : 3;   // how many unsized regions in a row lead to it, itself included
  Address is_fresh : 1;        // claimed in the current step of the search
  Address is_root : 1;         // an object points at it
  Address was_taken_over : 1;  // from its first owner
  Address has_wrapper : 1;     // it points back at an object that points at it
  uint32_t words;
  OwnerIndex owner;
  SearchStep step;  // at which that owner claimed it

  Range range() const { return {begin, begin + size_t{words} * kWord}; }
  // No allocator's records say where it begins and ends.
  bool is_mapped() const { return kind == kExtent || kind == kFile; }
};

class NativeBlocks {
 public:
  // Blocks that share a page must come one after the other, in rising order.
  NativeBlock& add(Range range, NativeBlock::Kind kind) {
    // Reserved address space can be vast, and few pointers lead that far into a block.
    constexpr size_t kMostIndexed = size_t{256} << 20;
    const size_t words = std::min<size_t>(align_up(range.size(), kWord) / kWord, UINT32_MAX);
    blocks_.push_back({.begin = range.begin, .kind = kind, .words = static_cast<uint32_t>(words)});
    // Extents come in any order, so they take whole pages only.
    if (kind == NativeBlock::kUnsizedRegion) return blocks_.back();
    if (kind == NativeBlock::kExtent) range = {align_up(range.begin, kPage), range.end & -kPage};
    const Address end = std::min(range.end, range.begin + kMostIndexed);
    for (Address page = range.begin & -kPage; page < end; page += kPage) {
      uint32_t& first = first_in_page_.make(page);
      if (first == 0) first = blocks_.size();
    }
    return blocks_.back();
  }

  // Takes any word.
  NativeBlock* find(Address address) const {
    const uint32_t* first = address >> kAddressBits == 0 ? first_in_page_.find(address) : nullptr;
    if (first == nullptr || *first == 0) return nullptr;
    NativeBlock* block = &blocks_[*first - 1];
    const auto is_reached = [&](const NativeBlock* other) {
      return other < blocks_.end() && other->begin <= address && other->begin > block->begin;
    };
    for (size_t step = kPage / kSmallestBlock / 2; step > 0 && is_reached(block + 1); step /= 2) {
      while (is_reached(block + step) && block[step].begin / kPage == address / kPage)
        block += step;
    }
    return is_within(address, block->range()) ? block : nullptr;
  }

  // How much of the range comes before the first page that has a block.
  size_t unindexed_extent(Range range) const {
    for (Address page = align_up(range.begin, kPage); page < range.end; page += kPage) {
      const uint32_t* first = first_in_page_.find(page);
      if (first != nullptr && *first != 0) return page - range.begin;
    }
    return range.size();
  }

  std::span<NativeBlock> all() const { return blocks_.span(); }
  uint32_t index_of(const NativeBlock& block) const { return &block - blocks_.begin(); }

 private:
  static constexpr size_t kSmallestBlock = 8;

  PageVector<NativeBlock> blocks_;
  Shadow<uint32_t, std::countr_zero(kPage)> first_in_page_;  // from 1
};

}  // namespace gcdump::walker
