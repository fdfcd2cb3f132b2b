#include "formats/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>

namespace gcdump {
namespace {

struct Decoded {
  char32_t point;
  size_t length;  // 0 where the bytes are not UTF-8
};

bool is_continuation(char byte) { return (byte & 0xc0) == 0x80; }

Decoded decode(std::string_view text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return {lead, 0};
  char32_t point = lead & (0x7f >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if (!is_continuation(byte)) return {lead, 0};
    point = point << 6 | (byte & 0x3f);
  }
  constexpr char32_t kSmallest[] = {0, 0, 0x80, 0x800, 0x10000};
  if (point < kSmallest[length] || point > 0x10ffff || is_surrogate(point)) return {lead, 0};
  return {point, length};
}

bool is_control(char32_t point) { return point < 0x20 || (point >= 0x7f && point < 0xa0); }

bool moves_text(char32_t point) {
  return (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
}

}  // namespace

void append_utf8(std::string& out, char32_t point) {
  if (point < 0x80) {
    out += static_cast<char>(point);
    return;
  }
  const int extra = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  out += static_cast<char>((0xff80 >> extra) | point >> (6 * extra));
  for (int shift = 6 * (extra - 1); shift >= 0; shift -= 6) {
    out += static_cast<char>(0x80 | (point >> shift & 0x3f));
  }
}

std::string printable(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const auto [point, length] = decode(text);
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
  while (!text.empty()) {
    const auto [point, length] = decode(text);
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

}  // namespace gcdump
