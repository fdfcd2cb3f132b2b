#include "capture/walker/tables/names.h"

#include <functional>

#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/strings.h"

namespace gcdump::walker {

uint32_t Names::intern(std::string_view text) {
  if (text.empty()) return 0;
  // Two texts with one hash take successive odd keys.
  for (uint64_t key = std::hash<std::string_view>{}(text) | 1;; key += 2) {
    uint32_t& number = by_hash_[key];
    if (number == 0) {
      bytes_.append(text.data(), text.size());
      ends_.push_back(bytes_.size());
      number = ends_.size();
    }
    if (this->text(number) == text) return number;
  }
}

std::string_view Names::text(uint32_t number) const {
  if (number == 0) return {};
  return {bytes_.begin() + (number == 1 ? 0 : ends_[number - 2]),
          bytes_.begin() + ends_[number - 1]};
}

uint32_t Names::learn(uint64_t key, Address str, Style style) {
  constexpr size_t kLongestKey = 200;
  Text text;
  if (style == Style::kLiteral) {
    text.add(c_string(str));
  } else if (!is_str(str)) {
    return 0;
  } else if (style == Style::kKey) {
    text.add("[").add_quoted(Str(layout_, str), kLongestKey).add("]");
  } else {
    if (style == Style::kAttribute) text.add(".");
    if (style == Style::kLocal) text.add("local ");
    if (style == Style::kClosure) text.add("closure ");
    text.add(Str(layout_, str));
  }
  const uint32_t number = intern(text.view());
  known_[key] = number;
  return number;
}

void Names::flush(dump_writer::Lines& out) {
  constexpr size_t kStringsInLine = 4096;
  while (written_ < ends_.size()) {
    line_.clear();
    while (written_ < ends_.size() && line_.size() < kStringsInLine) {
      line_.push_back(text(++written_));
    }
    dump_writer::write_strings(out, line_.span());
  }
}

}  // namespace gcdump::walker
