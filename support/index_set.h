#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <span>

#include "loader/heap.h"

namespace gcdump {

// A bit for each object. That of a large heap still fits in the cache, where its objects do not.
class ObjectSet {
 public:
  explicit ObjectSet(size_t objects = 0) : words_(objects / 64 + 1), objects_(objects) {}

  static ObjectSet of(std::span<const ObjectIndex> members, size_t objects) {
    ObjectSet set(objects);
    for (const ObjectIndex member : members) set.insert(member);
    return set;
  }
  static ObjectSet full(size_t objects) {
    ObjectSet all(objects);
    std::fill(all.words_.begin(), all.words_.end(), UINT64_MAX);
    all.words_.back() = (uint64_t{1} << objects % 64) - 1;
    return all;
  }
  ObjectSet copy() const {
    ObjectSet twin(objects_);
    std::copy(words_.begin(), words_.end(), twin.words_.begin());
    return twin;
  }

  size_t word_count() const { return words_.size(); }
  size_t count() const {
    size_t members = 0;
    for (const uint64_t word : words_) members += std::popcount(word);
    return members;
  }
  bool contains(ObjectIndex object) const { return (words_[object / 64] >> object % 64 & 1) != 0; }
  bool contains_all(const ObjectSet& other) const { return other.first_not_in(*this) == kNoObject; }
  // The first member that `other` lacks, or kNoObject. There must be none before `from`.
  ObjectIndex first_not_in(const ObjectSet& other, ObjectIndex from = 0) const {
    for (size_t word = from / 64; word < words_.size(); ++word) {
      const uint64_t bits = words_[word] & ~other.words_[word];
      if (bits != 0) return static_cast<ObjectIndex>(word * 64 + std::countr_zero(bits));
    }
    return kNoObject;
  }
  // False if it was there already.
  bool insert(ObjectIndex object) {
    if (contains(object)) return false;
    words_[object / 64] |= uint64_t{1} << object % 64;
    return true;
  }
  // Without a branch, for where one could not be predicted.
  void insert_if(ObjectIndex object, bool wanted) {
    words_[object / 64] |= uint64_t{wanted} << object % 64;
  }
  void erase(ObjectIndex object) { words_[object / 64] &= ~(uint64_t{1} << object % 64); }
  void prefetch_bit(ObjectIndex object) const { prefetch(&words_[object / 64]); }

  void insert_all(const ObjectSet& other) { combine(other, std::bit_or()); }
  void keep_only(const ObjectSet& other) { combine(other, std::bit_and()); }
  void erase_all(const ObjectSet& other) {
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
        visit(static_cast<ObjectIndex>(word * 64 + std::bit_width(bits) - 1));
      }
    }
  }
  // Visits the members that `done` lacks, and adds them to it. `visit` may insert more members,
  // which are met if they lie ahead.
  template <class Visit>
  void for_each_not_in(ObjectSet& done, Visit visit) const {
    for (size_t word = 0; word < words_.size(); ++word) {
      while (uint64_t bits = words_[word] & ~done.words_[word]) {
        done.words_[word] |= bits;
        for (; bits != 0; bits &= bits - 1) {
          visit(static_cast<ObjectIndex>(word * 64 + std::countr_zero(bits)));
        }
      }
    }
  }

 private:
  template <class Operation>
  void combine(const ObjectSet& other, Operation operation) {
    std::transform(words_.begin(), words_.end(), other.words_.begin(), words_.begin(), operation);
  }

  template <class Visit>
  void visit_bits(uint64_t flip, Visit& visit) const {
    for (size_t word = 0; word < words_.size(); ++word) {
      for (uint64_t bits = words_[word] ^ flip; bits != 0; bits &= bits - 1) {
        const size_t object = word * 64 + std::countr_zero(bits);
        if (object < objects_) visit(static_cast<ObjectIndex>(object));
      }
    }
  }

  BigVector<uint64_t> words_;
  size_t objects_;
};

}  // namespace gcdump
