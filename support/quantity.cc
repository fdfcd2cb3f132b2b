#include "support/quantity.h"

#include <fmt/format.h>

#include <cmath>
#include <cstdlib>

#include "support/text.h"

namespace gcdump {
namespace {

constexpr std::string_view kPrefixes = "KMGTP";

std::string_view sign_of(int64_t change) { return change > 0 ? "+" : change < 0 ? "-" : ""; }

std::optional<double> unit_value(const std::string& unit) {
  if (unit.empty() || unit == "b") return 1;
  const size_t prefix = lowered(kPrefixes).find(unit[0]);
  const std::string rest = unit.substr(1);
  if (prefix == std::string::npos ||
      !(rest.empty() || rest == "b" || rest == "i" || rest == "ib")) {
    return std::nullopt;
  }
  return std::pow(rest == "b" ? 1000 : 1024, prefix + 1);
}

}  // namespace

std::string format_count(uint64_t count) {
  std::string text = std::to_string(count);
  for (size_t at = text.size(); at > 3;) text.insert(at -= 3, ",");
  return text;
}

std::string format_count(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", format_count(count), noun, count == 1 ? "" : "s");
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

std::optional<uint64_t> parse_bytes(std::string_view text) {
  std::string plain = lowered(text);
  std::erase_if(plain, [](char letter) { return letter == ' ' || letter == '_'; });
  const std::string number = plain.substr(0, plain.find_first_not_of("0123456789."));
  const auto unit = unit_value(plain.substr(number.size()));
  char* end = nullptr;
  const double value = std::strtod(number.c_str(), &end);
  if (!unit || number.empty() || *end != '\0' || value * *unit > 0x1p62) return std::nullopt;
  // "1.500" is more likely to mean 1500 than a byte and a half.
  if (*unit == 1 && number.find('.') != std::string::npos) return std::nullopt;
  return static_cast<uint64_t>(value * *unit);
}

}  // namespace gcdump
