// A run of indexes into an array.
#pragma once

#include <algorithm>
#include <cstdint>

namespace gcdump {

inline constexpr uint32_t kNoIndex = UINT32_MAX;

// The numbers from `from` up to `to`, for a range-based loop.
struct IndexRange {
  struct Iterator {
    uint32_t value;
    uint32_t operator*() const { return value; }
    void operator++() { ++value; }
    bool operator==(const Iterator&) const = default;
  };
  uint32_t from = 0;
  uint32_t to = 0;

  Iterator begin() const { return {from}; }
  Iterator end() const { return {to}; }
  uint32_t size() const { return to - from; }
  IndexRange first(uint32_t most) const { return {from, from + std::min(size(), most)}; }
  bool contains(uint32_t index) const { return index >= from && index < to; }
};

}  // namespace gcdump
