// Which objects the `equal` records of a dump cover. The writer and the reader must agree on this.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

namespace gcdump {

// Only these exact types are compared. An instance of a subclass may have attributes of its own.
inline constexpr std::string_view kValueTypes[] = {"str", "bytes", "int", "float", "tuple"};

// Objects of at least this size are not sampled. They are listed if and only if they have a copy.
inline constexpr uint64_t kLargeValue = 1024;

constexpr bool is_value_type(std::string_view name) {
  return std::ranges::find(kValueTypes, name) != std::end(kValueTypes);
}

// The sample has about one distinct value for each `interval` bytes of distinct values.
constexpr double chance_of_sampling(uint64_t size, uint64_t interval) {
  return size >= kLargeValue || size >= interval
             ? 1
             : static_cast<double>(size) / static_cast<double>(interval);
}

}  // namespace gcdump
