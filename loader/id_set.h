#pragma once

#include <span>

#include "loader/flat_map.h"

namespace gcdump {

// Finds repeats among ids without a slot for each: neighbours in memory share one word of bits.
class IdSet {
 public:
  // The place of the first id that was seen before, or ids.size().
  size_t add_all(std::span<const uint64_t> ids) {
    constexpr size_t kAhead = 32;
    for (size_t at = 0; at < ids.size(); ++at) {
      if (at + kAhead < ids.size()) words_.prefetch_key(word_of(ids[at + kAhead]));
      uint64_t& word = words_[word_of(ids[at])];
      const uint64_t bit = uint64_t{1} << (ids[at] >> 4 & 63);
      if ((word & bit) != 0) return at;
      word |= bit;
    }
    return ids.size();
  }

 private:
  static uint64_t word_of(uint64_t id) { return id & ~uint64_t{63 << 4}; }

  FlatMap<uint64_t> words_;
};

}  // namespace gcdump
