#include "support/quantity.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "support/text.h"

namespace gcdump {
namespace {

constexpr std::string_view kPrefixes = "KMGTP";

std::string_view sign_of(int64_t change) { return change > 0 ? "+" : change < 0 ? "-" : ""; }

}  // namespace

std::string format_count(uint64_t count) {
  std::string text = std::to_string(count);
  for (size_t at = text.size(); at > 3;) text.insert(at -= 3, ",");
  return text;
}

std::string format_count(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", format_count(count), noun, count == 1 ? "" : "s");
}

std::string format_ordinal(uint64_t number) {
  constexpr std::string_view kEndings[] = {"th", "st", "nd", "rd"};
  const bool is_irregular = number % 10 <= 3 && number % 100 / 10 != 1;
  return fmt::format("{}{}", number, kEndings[is_irregular ? number % 10 : 0]);
}

std::string format_bytes(uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  double value = static_cast<double>(bytes) / 1024;
  size_t prefix = 0;
  for (; value >= 1023.95 && prefix + 1 < kPrefixes.size(); ++prefix) value /= 1024;
  return fmt::format("{:.1f} {}iB", value, kPrefixes[prefix]);
}

std::string format_count_change(int64_t change) {
  return fmt::format("{}{}", sign_of(change), format_count(std::llabs(change)));
}

std::string format_bytes_change(int64_t change) {
  return fmt::format("{}{}", sign_of(change), format_bytes(std::llabs(change)));
}

std::string format_duration(double seconds) {
  if (seconds < 0.9995) return fmt::format("{:.0f} ms", seconds * 1000);
  if (seconds < 9.95) return fmt::format("{:.2g} s", seconds);
  if (seconds < 119.5) return fmt::format("{:.0f} s", seconds);
  const double minutes = std::round(seconds / 60);
  if (minutes < 120) return fmt::format("{:.0f} min", minutes);
  if (minutes < 48 * 60) return fmt::format("{:.3g} h", std::round(minutes / 6) / 10);
  const double days = minutes / (24 * 60);
  return days < 730 ? fmt::format("{:.0f} days", days) : fmt::format("{:.0f} years", days / 365);
}

std::string format_rate(double bytes_a_second) {
  constexpr double kMebibyte = 1 << 20;
  const auto [seconds, unit] = bytes_a_second >= 20 * kMebibyte   ? std::pair{1, "a second"}
                               : 60 * bytes_a_second >= kMebibyte ? std::pair{60, "a minute"}
                                                                  : std::pair{3600, "an hour"};
  const double bytes = std::clamp(bytes_a_second * seconds, 0.0, 0x1p62);
  return fmt::format("{} {}", format_bytes(static_cast<uint64_t>(bytes)), unit);
}

std::optional<uint64_t> parse_duration(std::string_view text) {
  constexpr std::pair<std::string_view, double> kUnits[] = {
      {"ms", 1}, {"s", 1e3}, {"m", 60e3}, {"min", 60e3}, {"h", 3600e3}, {"d", 86400e3}};
  constexpr double kLongest = 1e12;  // its nanoseconds fit in a clock
  std::string plain = lowered(text);
  std::erase(plain, ' ');
  const std::string number = plain.substr(0, plain.find_first_not_of("0123456789."));
  char* end = nullptr;
  const double value = std::strtod(number.c_str(), &end);
  for (const auto& [name, milliseconds] : kUnits) {
    const double total = value * milliseconds;
    if (plain.substr(number.size()) == name && *end == '\0' && total >= 1 && total <= kLongest)
      return std::llround(total);
  }
  return std::nullopt;
}

}  // namespace gcdump
