// Code points to and from UTF-8. Nothing here allocates, so the walker may use it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace gcdump {

constexpr bool is_surrogate(char32_t unit) { return unit >= 0xd800 && unit <= 0xdfff; }
constexpr bool is_encodable(char32_t point) { return point <= 0x10ffff && !is_surrogate(point); }
constexpr bool is_continuation(char byte) { return (byte & 0xc0) == 0x80; }

struct DecodedPoint {
  char32_t point;
  size_t length;  // 0 where the bytes are not UTF-8; `point` is then the first of them
};

// The first code point of `text`, which must not be empty.
constexpr DecodedPoint decode_utf8(std::string_view text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return {lead, 0};
  char32_t point = lead & (0x7f >> length);
  for (size_t at = 1; at < length; ++at) {
    if (!is_continuation(text[at])) return {lead, 0};
    point = point << 6 | (text[at] & 0x3f);
  }
  const char32_t smallest = length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
  return point >= smallest && is_encodable(point) ? DecodedPoint{point, length}
                                                  : DecodedPoint{lead, 0};
}

struct EncodedPoint {
  std::array<char, 4> bytes;
  size_t length;

  constexpr std::string_view view() const { return {bytes.data(), length}; }
};

// `point` must be encodable.
constexpr EncodedPoint encode_utf8(char32_t point) {
  const size_t extra = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
  EncodedPoint encoded{{}, extra + 1};
  for (size_t at = extra; at > 0; --at, point >>= 6) {
    encoded.bytes[at] = static_cast<char>(0x80 | (point & 0x3f));
  }
  encoded.bytes[0] = static_cast<char>(extra == 0 ? point : point | 0xff80 >> extra);
  return encoded;
}

}  // namespace gcdump
