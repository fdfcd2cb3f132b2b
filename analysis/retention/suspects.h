// Findings that are not explained yet, with the parts of the heap that they stand for.
#pragma once

#include "analysis/results/finding.h"
#include "analysis/retention/path_patterns.h"

#include <algorithm>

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

  Tally to_tally(Type type = {}) const {
    const auto natural = [](int64_t value) {
      return static_cast<uint64_t>(std::max<int64_t>(value, 0));
    };
    return {type, natural(count), natural(bytes), natural(std::min(native_bytes, bytes))};
  }
};

inline Amount amount_in_hand(const PathPattern& pattern) {
  if (pattern.is_structure) return {};
  return {static_cast<int64_t>(pattern.count_in_hand), static_cast<int64_t>(pattern.bytes_in_hand)};
}

inline Amount amount_of(const PathPattern& pattern) {
  if (pattern.is_structure) return {};
  return {static_cast<int64_t>(pattern.count), static_cast<int64_t>(pattern.bytes),
          static_cast<int64_t>(pattern.native_bytes)};
}

struct Suspect {
  Finding finding;
  // For a finding with a Retention: the objects that pile up, or the one that became larger.
  PatternIndex entry = PathPattern::kNoParent;
  uint32_t cycle_group = kNoIndex;  // for a cycle
};

struct Suspects {
  std::vector<Suspect> list;  // those with an entry come first
  size_t with_entry() const {
    return std::ranges::find(list, PathPattern::kNoParent, &Suspect::entry) - list.begin();
  }

  // These two have an element for each pattern.
  std::vector<Amount> amounts;
  std::vector<uint32_t> members;  // the suspect that the pattern counts towards, or kNoIndex
};

}  // namespace gcdump
