// A set of indexes, with a bit for each.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <span>

#include "support/containers/big_vector.h"
#include "support/containers/index_range.h"

namespace gcdump {

// That of a large heap still fits in the cache, where its objects do not.
class IndexSet {
 public:
  explicit IndexSet(size_t size = 0) : words_(size / 64 + 1), size_(size) {}

  // Says of each index in turn whether it is a member, with no read of memory to wait for.
  class Filler {
   public:
    explicit Filler(IndexSet& set) : words_(set.words_.data()) {}
    void next(bool is_member) {
      word_ = (index_ % 64 == 0 ? 0 : word_) | uint64_t{is_member} << index_ % 64;
      words_[index_++ / 64] = word_;
    }

   private:
    uint64_t* words_;
    uint64_t word_ = 0;
    size_t index_ = 0;
  };

  static IndexSet of(std::span<const uint32_t> members, size_t size) {
    IndexSet set(size);
    for (const uint32_t member : members) set.insert(member);
    return set;
  }
  static IndexSet full(size_t size) {
    IndexSet all(size);
    std::fill(all.words_.begin(), all.words_.end(), UINT64_MAX);
    all.words_.back() = (uint64_t{1} << size % 64) - 1;
    return all;
  }
  IndexSet copy() const {
    IndexSet twin(size_);
    std::copy(words_.begin(), words_.end(), twin.words_.begin());
    return twin;
  }

  size_t size() const { return size_; }  // one past the last index that it can have
  size_t word_count() const { return words_.size(); }
  size_t count() const {
    size_t members = 0;
    for (const uint64_t word : words_) members += std::popcount(word);
    return members;
  }
  bool contains(uint32_t index) const { return (words_[index / 64] >> index % 64 & 1) != 0; }
  bool contains_all(const IndexSet& other) const { return other.first_not_in(*this) == kNoIndex; }
  // The first member that `other` lacks, or kNoIndex. There must be none before `from`.
  uint32_t first_not_in(const IndexSet& other, uint32_t from = 0) const {
    for (size_t word = from / 64; word < words_.size(); ++word) {
      const uint64_t bits = words_[word] & ~other.words_[word];
      if (bits != 0) return static_cast<uint32_t>(word * 64 + std::countr_zero(bits));
    }
    return kNoIndex;
  }
  // False if it was there already.
  bool insert(uint32_t index) {
    if (contains(index)) return false;
    words_[index / 64] |= uint64_t{1} << index % 64;
    return true;
  }
  // Without a branch, for where one could not be predicted.
  void insert_if(uint32_t index, bool wanted) {
    words_[index / 64] |= uint64_t{wanted} << index % 64;
  }
  void erase(uint32_t index) { words_[index / 64] &= ~(uint64_t{1} << index % 64); }
  void prefetch_bit(uint32_t index) const { prefetch(&words_[index / 64]); }

  void insert_all(const IndexSet& other) { combine(other, std::bit_or()); }
  void keep_only(const IndexSet& other) { combine(other, std::bit_and()); }
  void erase_all(const IndexSet& other) {
    combine(other, [](uint64_t own, uint64_t theirs) { return own & ~theirs; });
  }

  // These go by index.
  template <class Visit>
  void for_each(Visit visit) const {
    visit_bits(0, visit);
  }
  template <class Visit>
  void for_each_missing(Visit visit) const {
    visit_bits(UINT64_MAX, visit);
  }
  template <class Visit>
  void for_each_descending(Visit visit) const {
    for (size_t word = words_.size(); word-- > 0;) {
      for (uint64_t bits = words_[word]; bits != 0; bits ^= std::bit_floor(bits)) {
        visit(static_cast<uint32_t>(word * 64 + std::bit_width(bits) - 1));
      }
    }
  }
  // Visits the members that `done` lacks, and adds them to it. `visit` may insert more members,
  // which are met if they lie ahead.
  template <class Visit>
  void for_each_not_in(IndexSet& done, Visit visit) const {
    for (size_t word = 0; word < words_.size(); ++word) {
      while (uint64_t bits = words_[word] & ~done.words_[word]) {
        done.words_[word] |= bits;
        for (; bits != 0; bits &= bits - 1) {
          visit(static_cast<uint32_t>(word * 64 + std::countr_zero(bits)));
        }
      }
    }
  }

 private:
  template <class Operation>
  void combine(const IndexSet& other, Operation operation) {
    std::transform(words_.begin(), words_.end(), other.words_.begin(), words_.begin(), operation);
  }

  template <class Visit>
  void visit_bits(uint64_t flip, Visit& visit) const {
    for (size_t word = 0; word < words_.size(); ++word) {
      for (uint64_t bits = words_[word] ^ flip; bits != 0; bits &= bits - 1) {
        const size_t index = word * 64 + std::countr_zero(bits);
        if (index < size_) visit(static_cast<uint32_t>(index));
      }
    }
  }

  BigVector<uint64_t> words_;
  size_t size_;
};

}  // namespace gcdump
