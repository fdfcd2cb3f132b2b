#include "support/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numeric>

namespace gcdump {
namespace {

bool is_control(char32_t point) { return point < 0x20 || (point >= 0x7f && point < 0xa0); }

bool moves_text(char32_t point) {
  return (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
}

size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t at = 1; at < row.size(); ++at) {
      const size_t replaced = diagonal + (letter == to[at - 1] ? 0 : 1);
      diagonal = row[at];
      row[at] = std::min({replaced, row[at] + 1, row[at - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string printable(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const auto [point, length] = decode_utf8(text);
    if (length == 0 || is_control(point)) {
      out += fmt::format("\\x{:02x}", static_cast<uint32_t>(point));
    } else if (moves_text(point) || point == 0xfffe || point == 0xffff) {
      out += fmt::format("\\u{:04x}", static_cast<uint32_t>(point));
    } else {
      out += text.substr(0, length);
    }
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return out;
}

void append_json_string(std::string& out, std::string_view text) {
  out += '"';
  const auto is_plain = [](char letter) {
    return letter >= ' ' && letter <= '~' && letter != '"' && letter != '\\';
  };
  const size_t plain = std::find_if_not(text.begin(), text.end(), is_plain) - text.begin();
  out += text.substr(0, plain);
  text.remove_prefix(plain);
  while (!text.empty()) {
    const auto [point, length] = decode_utf8(text);
    if (length == 0) {
      out += fmt::format("\\\\x{:02x}", static_cast<uint32_t>(point));
    } else if (is_control(point) || moves_text(point)) {
      out += fmt::format("\\u{:04x}", static_cast<uint32_t>(point));
    } else {
      if (point == '"' || point == '\\') out += '\\';
      out += text.substr(0, length);
    }
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  out += '"';
}

size_t display_width(std::string_view text) {
  return text.size() - std::count_if(text.begin(), text.end(), is_continuation);
}

std::string lowered(std::string_view text) {
  std::string out(text);
  for (char& letter : out) letter = static_cast<char>(std::tolower(static_cast<uint8_t>(letter)));
  return out;
}

std::string_view prefix_of(std::string_view text, size_t width) {
  size_t end = 0;
  for (size_t kept = 0; end < text.size() && (is_continuation(text[end]) || kept++ < width);) ++end;
  return text.substr(0, end);
}

std::string shorten(std::string_view text, size_t width) {
  if (display_width(text) <= width) return std::string(text);
  return std::string(prefix_of(text, width - std::min<size_t>(width, 1))) + "…";
}

std::string quoted_for_shell(std::string_view text) {
  const auto is_plain = [](char letter) {
    return std::isalnum(static_cast<uint8_t>(letter)) != 0 ||
           std::string_view("_-./:+,@").find(letter) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string(text);
  if (text.find_first_of("\"$`\\!") == std::string_view::npos) return fmt::format("\"{}\"", text);
  std::string quoted = "'";
  for (const char letter : text)
    quoted += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
  return quoted + "'";
}

std::optional<uint64_t> parse_number(std::string_view text, int base) {
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

std::optional<uint64_t> parse_address(std::string_view text) {
  const bool hexadecimal = text.starts_with("0x") || text.starts_with("0X");
  return hexadecimal ? parse_number(text.substr(2), 16) : parse_number(text);
}

std::vector<std::string> closest(std::string_view word, std::span<const std::string> candidates,
                                 size_t most) {
  const std::string wanted = lowered(word);
  const size_t tolerance = std::max<size_t>(2, wanted.size() / 4);
  std::vector<std::pair<size_t, std::string>> ranked;
  for (const std::string& candidate : candidates) {
    const std::string whole = lowered(candidate);
    const std::string_view last = std::string_view(whole).substr(whole.rfind('.') + 1);
    const size_t distance = std::min(edit_distance(wanted, whole), edit_distance(wanted, last));
    if (distance <= tolerance) {
      ranked.emplace_back(distance, candidate);
    } else if (wanted.size() >= 3 && whole.find(wanted) != std::string::npos) {
      ranked.emplace_back(tolerance + 1, candidate);
    }
  }
  std::sort(ranked.begin(), ranked.end());
  ranked.erase(std::unique(ranked.begin(), ranked.end()), ranked.end());
  std::vector<std::string> best;
  for (size_t at = 0; at < std::min(most, ranked.size()); ++at) best.push_back(ranked[at].second);
  return best;
}

std::string suggest(std::string_view word, std::span<const std::string> choices) {
  const std::vector<std::string> similar = closest(word, choices, 1);
  return similar.empty() ? fmt::format("the choices are {}", fmt::join(choices, ", "))
                         : fmt::format("did you mean \"{}\"?", similar[0]);
}

}  // namespace gcdump
