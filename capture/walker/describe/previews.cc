#include "capture/walker/describe/previews.h"

#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "capture/walker/interpreter/strings.h"

namespace gcdump::walker {
namespace {

constexpr size_t kPreviewLength = 40;
constexpr int64_t kPreviewItems = 6;

bool add_int(Text& text, const Layout& layout, Address object) {
  constexpr int kDigitBits = 30;
  const int64_t count = signed_digit_count(layout, object);
  if (std::abs(count) > 3) return false;
  __int128 value = 0;
  for (int64_t index = std::abs(count); index-- > 0;) {
    value = value << kDigitBits | peek<uint32_t>(object + kIntDigits + index * sizeof(uint32_t));
  }
  if (value > INT64_MAX) return false;
  text.add_number(static_cast<int64_t>(count < 0 ? -value : value));
  return true;
}

void add_float(Text& text, double value) {
  const double magnitude = std::abs(value);
  const bool fixed = value == 0 || (magnitude >= 1e-4 && magnitude < 1e16);
  const auto format = fixed ? std::chars_format::fixed : std::chars_format::scientific;
  char digits[40];
  const std::string_view shown(digits, std::to_chars(digits, std::end(digits), value, format).ptr);
  text.add(shown);
  if (fixed && shown.find('.') == std::string_view::npos) text.add(".0");
}

bool add_scalar(Text& text, const Layout& layout, Address object) {
  if (object == 0 || is_a(object, kHeapTypeFlag)) return false;
  const std::string_view type = c_name_of(type_of(object));
  if (type == "int") return add_int(text, layout, object);
  if (type == "str") {
    text.add_quoted(Str(layout, object), kPreviewLength);
  } else if (type == "bytes") {
    text.add("b");
    text.add_quoted(
        [&](size_t index) -> char32_t { return peek<uint8_t>(object + kBytesData + index); },
        length_of(object), kPreviewLength, true);
  } else if (type == "float") {
    add_float(text, peek<double>(object + kFloatValue));
  } else if (type == "bool") {
    text.add(signed_digit_count(layout, object) != 0 ? "True" : "False");
  } else if (type == "NoneType") {
    text.add("None");
  } else {
    return false;
  }
  return true;
}

}  // namespace

bool add_preview(Text& text, const Layout& layout, Address object) {
  if (!is_a(object, kTupleFlag)) return add_scalar(text, layout, object);
  const int64_t length = length_of(object);
  text.add("(");
  for (int64_t index = 0; index < std::min(length, kPreviewItems); ++index) {
    if (index > 0) text.add(", ");
    if (!add_scalar(text, layout, tuple_item(layout, object, index))) return false;
  }
  text.add(length == 1 ? ",)" : length > kPreviewItems ? ", ...)" : ")");
  return true;
}

}  // namespace gcdump::walker
