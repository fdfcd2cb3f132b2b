// Counts and sizes as people read and write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace gcdump {

std::string format_count(uint64_t count);                         // 1,234,567
std::string format_count(uint64_t count, std::string_view noun);  // 1 object, 2 objects
std::string format_ordinal(uint64_t number);                      // 3rd
std::string format_bytes(uint64_t bytes);                         // 120.1 MiB
std::string format_count_change(int64_t change);                  // +1,234
std::string format_bytes_change(int64_t change);                  // -2.0 KiB
std::string format_duration(double seconds);                      // 2.5 h
// In the unit of time that suits it: 30.0 MiB a minute.
std::string format_rate(double bytes_a_second);

// 500ms, 30s, 1.5m, 2h or 1d, as milliseconds.
std::optional<uint64_t> parse_duration(std::string_view text);

}  // namespace gcdump
