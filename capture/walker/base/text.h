// Python's strings and simple values as short UTF-8 text.
#pragma once

#include <cstdint>
#include <string_view>

#include "capture/walker/base/memory.h"

namespace gcdump::walker {

// A view of a str object.
class Str {
 public:
  Str(const Layout& layout, Address object);

  size_t length() const { return length_; }
  char32_t operator[](size_t index) const;
  bool equals(std::string_view ascii) const;
  bool is_interned() const { return state_ & 3; }
  Address utf8() const;  // 0 until something has asked for it
  uint64_t size() const;

 private:
  int width() const { return state_ >> 2 & 7; }
  bool is_compact() const { return state_ & 32; }
  bool is_plain_ascii() const { return is_compact() && state_ & 64; }

  const Layout& layout_;
  Address object_;
  uint8_t state_;
  size_t length_;
  Address data_;
};

inline bool is_str(Address object) { return object != 0 && is_a(object, kStrFlag); }

// How many digits of 30 bits an int has, with the sign of its value.
int64_t signed_digit_count(const Layout& layout, Address integer);

// Always valid UTF-8. What does not fit is cut off and marked with "...".
class Text {
 public:
  Text() {}  // NOLINT(modernize-use-equals-default): must not zero the buffer
  explicit Text(std::string_view bytes) { add(bytes); }

  std::string_view view() const { return {bytes_, size_}; }

  Text& add(std::string_view bytes);  // stray bytes become \xNN
  Text& add(const Str& text);         // lone surrogates become \uNNNN
  Text& add_number(int64_t number, int base = 10);

  // As repr() would, up to `limit` characters.
  Text& add_quoted(const Str& text, size_t limit);

  // The start of the repr of None, a bool, int, float, str or bytes, or a tuple of those. False,
  // and the text is not to be used, for anything else.
  bool add_value(const Layout& layout, Address object);

 private:
  static constexpr size_t kCapacity = 1000;

  bool add_scalar(const Layout& layout, Address object);
  bool add_int(const Layout& layout, Address object);
  void add_float(double value);
  template <typename Sequence>
  void add_literal(Sequence at, size_t length, size_t limit, bool ascii_only);
  void add_point(char32_t point);
  void add_escape(char32_t point);
  void put(std::string_view bytes);

  char bytes_[kCapacity];
  size_t size_ = 0;
  bool full_ = false;
};

}  // namespace gcdump::walker
