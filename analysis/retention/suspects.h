// Places in the heap where memory gathers or grows, before they are explained.
#pragma once

#include "analysis/results/finding.h"
#include "analysis/retention/path_patterns.h"

namespace gcdump {

// What a pattern's objects weigh, or by how much that changed.
struct Amount {
  int64_t count = 0;
  int64_t bytes = 0;
  int64_t native_bytes = 0;  // of those

  void add(Amount other, int64_t sign = 1) {
    count += sign * other.count;
    bytes += sign * other.bytes;
    native_bytes += sign * other.native_bytes;
  }

  Tally to_tally(std::string name = "") const {
    const auto natural = [](int64_t value) {
      return static_cast<uint64_t>(std::max<int64_t>(value, 0));
    };
    return {std::move(name), natural(count), natural(bytes), "",
            natural(std::min(native_bytes, bytes))};
  }
};

inline Amount amount_in_hand(const PathPattern& pattern) {
  return {static_cast<int64_t>(pattern.count_in_hand), static_cast<int64_t>(pattern.bytes_in_hand)};
}

inline Amount amount_of(const PathPattern& pattern) {
  return {static_cast<int64_t>(pattern.count), static_cast<int64_t>(pattern.bytes),
          static_cast<int64_t>(pattern.native_bytes)};
}

struct Suspect {
  Finding finding;
  PatternIndex entry;  // the things that pile up, or the one that swells
};

struct Suspects {
  std::vector<Suspect> list;
  // These go by pattern.
  std::vector<Amount> amounts;
  std::vector<uint32_t>
      members;  // the place in the list of the one that it counts towards, or kNoIndex
};

}  // namespace gcdump
