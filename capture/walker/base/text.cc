#include "capture/walker/base/text.h"

#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "support/utf8.h"

namespace gcdump::walker {
namespace {

constexpr size_t kPreviewLength = 40;
constexpr int64_t kPreviewItems = 6;

}  // namespace

Str::Str(const Layout& layout, Address object)
    : layout_(layout), object_(object), state_(peek<uint8_t>(object + kStrState)) {
  length_ = width() == 0 ? 0 : length_of(object);
  data_ = is_plain_ascii() ? object + layout.str_ascii_size
          : is_compact()   ? object + layout.str_compact_size
                           : word(object + layout.str_compact_size);
}

char32_t Str::operator[](size_t index) const {
  const Address at = data_ + index * width();
  return width() == 1 ? peek<uint8_t>(at) : width() == 2 ? peek<uint16_t>(at) : peek<uint32_t>(at);
}

bool Str::equals(std::string_view ascii) const {
  return width() == 1 && std::string_view(reinterpret_cast<const char*>(data_), length_) == ascii;
}

// After the fields of an ASCII string come the length of the UTF-8 copy, the copy and, up to 3.11,
// the length of a wchar_t copy, which is itself the last field of an ASCII string.
Address Str::utf8() const {
  return is_plain_ascii() ? data_ : word(object_ + layout_.str_ascii_size + kWord);
}

uint64_t Str::size() const {
  const Address extras = object_ + layout_.str_ascii_size;
  uint64_t size = is_compact() ? data_ - object_ : layout_.str_compact_size + kWord;
  size += (length_ + 1) * width();
  if (utf8() != 0 && utf8() != data_) size += word(extras) + 1;
  const Address wide = layout_.minor <= 11 ? word(extras - kWord) : 0;
  if (wide != 0 && wide != data_) {
    size += ((is_plain_ascii() ? length_ : word(extras + 2 * kWord)) + 1) * sizeof(wchar_t);
  }
  return size;
}

int64_t signed_digit_count(const Layout& layout, Address integer) {
  const int64_t tag = length_of(integer);
  if (layout.minor <= 11) return tag;
  return (tag >> 3) * (1 - (tag & 3));
}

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

Text& Text::add(const Str& text) {
  for (size_t index = 0; index < text.length() && !full_; ++index) add_point(text[index]);
  return *this;
}

Text& Text::add_number(int64_t number, int base) {
  char digits[24];
  put({digits, std::to_chars(digits, std::end(digits), number, base).ptr});
  return *this;
}

template <typename Sequence>
void Text::add_literal(Sequence at, size_t length, size_t limit, bool ascii_only) {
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
}

Text& Text::add_quoted(const Str& text, size_t limit) {
  add_literal([&](size_t index) { return text[index]; }, text.length(), limit, false);
  return *this;
}

bool Text::add_int(const Layout& layout, Address object) {
  constexpr int kDigitBits = 30;
  const int64_t count = signed_digit_count(layout, object);
  if (std::abs(count) > 3) return false;
  __int128 value = 0;
  for (int64_t index = std::abs(count); index-- > 0;) {
    value = value << kDigitBits | peek<uint32_t>(object + kIntDigits + index * sizeof(uint32_t));
  }
  if (value > INT64_MAX) return false;
  add_number(static_cast<int64_t>(count < 0 ? -value : value));
  return true;
}

void Text::add_float(double value) {
  const double magnitude = std::abs(value);
  const bool fixed = value == 0 || (magnitude >= 1e-4 && magnitude < 1e16);
  const auto format = fixed ? std::chars_format::fixed : std::chars_format::scientific;
  char digits[40];
  const std::string_view text(digits, std::to_chars(digits, std::end(digits), value, format).ptr);
  put(text);
  if (fixed && text.find('.') == std::string_view::npos) put(".0");
}

bool Text::add_scalar(const Layout& layout, Address object) {
  if (object == 0 || is_a(object, kHeapTypeFlag)) return false;
  const std::string_view type = c_name_of(type_of(object));
  if (type == "int") return add_int(layout, object);
  if (type == "str") {
    add_quoted(Str(layout, object), kPreviewLength);
  } else if (type == "bytes") {
    put("b");
    add_literal([&](size_t index) { return peek<uint8_t>(object + kBytesData + index); },
                length_of(object), kPreviewLength, true);
  } else if (type == "float") {
    add_float(peek<double>(object + kFloatValue));
  } else if (type == "bool") {
    put(signed_digit_count(layout, object) != 0 ? "True" : "False");
  } else if (type == "NoneType") {
    put("None");
  } else {
    return false;
  }
  return true;
}

bool Text::add_value(const Layout& layout, Address object) {
  if (!is_a(object, kTupleFlag)) return add_scalar(layout, object);
  const int64_t length = length_of(object);
  put("(");
  for (int64_t index = 0; index < std::min(length, kPreviewItems); ++index) {
    if (index > 0) put(", ");
    if (!add_scalar(layout, tuple_item(layout, object, index))) return false;
  }
  put(length == 1 ? ",)" : length > kPreviewItems ? ", ...)" : ")");
  return true;
}

}  // namespace gcdump::walker
