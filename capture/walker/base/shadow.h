// Tables that are indexed by address, and take memory only where the target has some.
#pragma once

#include <sys/mman.h>
#include <bit>
#include "capture/walker/base/memory.h"
#include "support/containers/page_vector.h"

namespace gcdump::walker {

// An entry for each 2^kGrainBits bytes. Entries start as zero.
template <typename Entry, int kGrainBits>
class Shadow {
 public:
  Shadow() = default;
  // A target with so few resident bytes cannot fill many spans. But each thread of a free-threaded
  // build has one half to itself, so the entries of any further span take only the pages in use.
  explicit Shadow(uint64_t resident) : most_dense_(resident / kSpan + 4) {}
  Shadow(const Shadow&) = delete;
  Shadow& operator=(const Shadow&) = delete;
  ~Shadow() {
    for (size_t index = 0; index < chunks_.size(); ++index) {
      index < most_dense_ ? page_supply.give_back(chunks_[index], kChunkBytes)
                          : void(munmap(chunks_[index], kChunkBytes));
    }
    if (directory_ != nullptr) munmap(directory_, kChunks * kWord);
  }

  // How much of the address space gets its entries at once.
  static constexpr size_t kSpan = size_t{1} << 26;

  // Null if make() has not come near. The address must fit in kAddressBits.
  Entry* find(Address address) const {
    Entry* chunk = directory_ == nullptr ? nullptr : directory_[address / kSpan];
    return chunk == nullptr ? nullptr : chunk + (address % kSpan >> kGrainBits);
  }

  Entry& make(Address address, int advice = MADV_NOHUGEPAGE) {
    if (find(address) == nullptr) add_chunk(address, advice);
    return *find(address);
  }

 private:
  static constexpr size_t kChunkBytes =
      align_up((kSpan >> kGrainBits) * sizeof(Entry), kLargestPage);
  static constexpr size_t kChunks = (size_t{1} << kAddressBits) / kSpan;

  [[gnu::noinline]] void add_chunk(Address address, int advice) {
    if (directory_ == nullptr) {
      directory_ = static_cast<Entry**>(PageSupply::take_sparse(kChunks * kWord));
      madvise(directory_, kChunks * kWord, MADV_NOHUGEPAGE);
    }
    chunks_.room(1);
    const bool is_dense = chunks_.size() < most_dense_;
    chunks_.push_back(static_cast<Entry*>(is_dense ? page_supply.take(kChunkBytes)
                                                   : PageSupply::take_sparse(kChunkBytes)));
    madvise(chunks_.back(), kChunkBytes, is_dense ? advice : MADV_NOHUGEPAGE);
    directory_[address / kSpan] = chunks_.back();
  }

  size_t most_dense_ = SIZE_MAX;
  Entry** directory_ = nullptr;
  PageVector<Entry*> chunks_;
};

// A bit for each 2^kGrainBits bytes. A range stands for each grain that it touches.
template <int kGrainBits>
class AddressBits {
 public:
  bool covers(Address address) const { return words_.find(address) != nullptr; }
  bool test(Address address) const {
    return covers(address) && *words_.find(address) & bit(address);
  }
  void expect(Address address) const { prefetch(reinterpret_cast<Address>(words_.find(address))); }
  void set(Address address) { words_.make(address) |= bit(address); }
  void clear(Address address) { words_.make(address) &= ~bit(address); }

  size_t count(Range range) const {
    size_t count = 0;
    for_each_word(range, [&](Address, uint64_t bits) {
      count += std::popcount(bits);
      return true;
    });
    return count;
  }

  // The first address of the range whose bit is set, or its end.
  Address first(Range range) const {
    Address found = range.end;
    for_each_word(range, [&](Address base, uint64_t bits) {
      if (bits != 0) found = std::max(range.begin, base + kGrain * std::countr_zero(bits));
      return bits == 0;
    });
    return found;
  }
  bool any(Range range) const { return first(range) != range.end; }

 private:
  static constexpr size_t kGrain = size_t{1} << kGrainBits;
  static constexpr size_t kWordSpan = 64 * kGrain;
  using Words = Shadow<uint64_t, kGrainBits + 6>;

  static uint64_t bit(Address address) { return uint64_t{1} << (address / kGrain % 64); }

  template <typename Visit>
  void for_each_word(Range range, Visit visit) const {
    for (Address at = range.begin; at < range.end;) {
      const uint64_t* word = words_.find(at);
      const Address base = at & -kWordSpan;
      if (word == nullptr) {
        at = align_up(at + 1, Words::kSpan);
        continue;
      }
      uint64_t bits = *word & -bit(at);
      if (range.end < base + kWordSpan) bits &= (bit(range.end - 1) << 1) - 1;
      if (!visit(base, bits)) return;
      at = base + kWordSpan;
    }
  }

  Words words_;
};

}  // namespace gcdump::walker
