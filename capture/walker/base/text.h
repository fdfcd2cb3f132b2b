// Short UTF-8 text, built without malloc.
#pragma once

#include <concepts>
#include <cstdint>
#include <string_view>
#include <utility>

#include "capture/walker/base/function_ref.h"

namespace gcdump::walker {

template <typename T>
concept CodePoints = std::same_as<decltype(std::declval<T>()[0]), char32_t>;

// Always valid UTF-8. What does not fit is cut off and marked with "...".
class Text {
 public:
  Text() {}  // NOLINT(modernize-use-equals-default): must not zero the buffer
  explicit Text(std::string_view bytes) { add(bytes); }

  std::string_view view() const { return {bytes_, size_}; }

  Text& add(std::string_view bytes);  // stray bytes become \xNN
  // Lone surrogates become \uNNNN.
  Text& add(const CodePoints auto& text) {
    for (size_t index = 0; index < text.length() && !full_; ++index) add_point(text[index]);
    return *this;
  }
  Text& add_number(int64_t number, int base = 10);

  // As repr() would, up to `limit` characters.
  Text& add_quoted(FunctionRef<char32_t(size_t)> at, size_t length, size_t limit, bool ascii_only);
  Text& add_quoted(const CodePoints auto& text, size_t limit) {
    return add_quoted([&](size_t index) { return text[index]; }, text.length(), limit, false);
  }

 private:
  static constexpr size_t kCapacity = 1000;

  void add_point(char32_t point);
  void add_escape(char32_t point);
  void put(std::string_view bytes);

  char bytes_[kCapacity];
  size_t size_ = 0;
  bool full_ = false;
};

}  // namespace gcdump::walker
