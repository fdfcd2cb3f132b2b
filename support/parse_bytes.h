// Sizes as people write them. Nothing here calls malloc, so the extension may use it.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace gcdump {

// 1500, 10MiB, 1.5 GB, 64k. A letter alone is binary, as in ulimit and docker.
constexpr std::optional<uint64_t> parse_bytes(std::string_view text) {
  constexpr std::string_view kPrefixes = "kmgtp";
  double digits = 0;
  double divisor = 1;
  bool has_digit = false;
  bool has_point = false;
  char letters[3] = {};
  size_t length = 0;
  for (const char each : text) {
    if (each == ' ' || each == '_') continue;
    if (length == 0 && each >= '0' && each <= '9') {
      digits = 10 * digits + (each - '0');
      divisor *= has_point ? 10 : 1;
      has_digit = true;
    } else if (length == 0 && each == '.' && !has_point) {
      has_point = true;
    } else if (length < sizeof letters) {
      letters[length++] = each >= 'A' && each <= 'Z' ? static_cast<char>(each - 'A' + 'a') : each;
    } else {
      return std::nullopt;
    }
  }
  std::string_view unit(letters, length);
  const size_t power = unit.empty() ? 0 : kPrefixes.find(unit[0]) + 1;
  if (power > 0) unit.remove_prefix(1);
  const bool is_binary = power > 0 && (unit == "i" || unit == "ib");
  if (!has_digit || !(unit.empty() || unit == "b" || is_binary)) return std::nullopt;
  // "1.500" is more likely to mean 1500 than a byte and a half.
  if (power == 0 && has_point) return std::nullopt;
  for (size_t step = 0; step < power; ++step) digits *= unit == "b" ? 1000 : 1024;
  if (!(digits / divisor <= 0x1p62)) return std::nullopt;
  return static_cast<uint64_t>(digits / divisor);
}

}  // namespace gcdump
