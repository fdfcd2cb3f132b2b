#include "capture/walker/base/text.h"

#include <algorithm>
#include <charconv>

#include "support/utf8.h"

namespace gcdump::walker {

void Text::put(std::string_view bytes) {
  constexpr std::string_view kCut = "...";
  if (full_) return;
  full_ = size_ + bytes.size() + kCut.size() > kCapacity;
  if (full_) bytes = kCut;
  size_ += bytes.copy(bytes_ + size_, bytes.size());
}

void Text::add_point(char32_t point) {
  if (!is_encodable(point)) return add_escape(point);
  put(encode_utf8(point).view());
}

void Text::add_escape(char32_t point) {
  put(point < 0x10 ? "\\x0" : point < 0x100 ? "\\x" : "\\u");
  add_number(point, 16);
}

Text& Text::add(std::string_view bytes) {
  while (!bytes.empty() && !full_) {
    const auto [point, length] = decode_utf8(bytes);
    if (length == 0) add_escape(point);
    put({bytes.data(), length});
    bytes.remove_prefix(std::max<size_t>(length, 1));
  }
  return *this;
}

Text& Text::add_number(int64_t number, int base) {
  char digits[24];
  put({digits, std::to_chars(digits, std::end(digits), number, base).ptr});
  return *this;
}

Text& Text::add_quoted(FunctionRef<char32_t(size_t)> at, size_t length, size_t limit,
                       bool ascii_only) {
  put("'");
  for (size_t index = 0; index < std::min(length, limit); ++index) {
    const char32_t point = at(index);
    if (point == '\n' || point == '\r' || point == '\t') {
      put(point == '\n' ? "\\n" : point == '\r' ? "\\r" : "\\t");
    } else if (point < ' ' || (point >= 0x7f && (ascii_only || point <= 0xa0))) {
      add_escape(point);
    } else {
      if (point == '\'' || point == '\\') put("\\");
      add_point(point);
    }
  }
  put(length > limit ? "...'" : "'");
  return *this;
}

}  // namespace gcdump::walker
