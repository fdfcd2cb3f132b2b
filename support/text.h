// Users' text: names, keys and paths. It may hold anything, and must stay text wherever it goes.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/utf8.h"

namespace gcdump {

constexpr bool is_surrogate_pair(char32_t high, char32_t low) {
  return high >= 0xd800 && high <= 0xdbff && low >= 0xdc00 && low <= 0xdfff;
}
constexpr char32_t join_surrogates(char32_t high, char32_t low) {
  return 0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00);
}

// Valid UTF-8 that cannot steer a terminal or break XML: control characters, bidirectional
// overrides and stray bytes are spelt as Python escapes them (\x1b, \u202e).
std::string printable(std::string_view text);

// Appends `text` as a JSON string, quotes included.
void append_json_string(std::string& out, std::string_view text);

// Columns that `text` takes in a terminal, counted as one for each code point.
size_t display_width(std::string_view text);

std::string lowered(std::string_view text);

// The first `width` code points.
std::string_view prefix_of(std::string_view text, size_t width);
// At most `width` code points, ending in an ellipsis if any were dropped.
std::string shorten(std::string_view text, size_t width);

// As one word of a command for a POSIX shell.
std::string quoted_for_shell(std::string_view text);

// The whole of `text` as a number, or nothing.
std::optional<uint64_t> parse_number(std::string_view text, int base = 10);
// As id() or repr() prints one: decimal, or hexadecimal after 0x.
std::optional<uint64_t> parse_address(std::string_view text);

// The candidates that `word` may be a misspelling of, likeliest first.
std::vector<std::string> closest(std::string_view word, std::span<const std::string> candidates,
                                 size_t most);
// "did you mean x?", or else a list of all the choices.
std::string suggest(std::string_view word, std::span<const std::string> choices);

}  // namespace gcdump
