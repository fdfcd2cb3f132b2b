// A view of a str object.
#pragma once

#include <cstdint>
#include <string_view>

#include <array>
#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

class Str {
 public:
  Str(const Layout& layout, Address object);

  size_t length() const { return length_; }
  char32_t operator[](size_t index) const;
  bool equals(std::string_view ascii) const;
  Range characters() const { return {data_, data_ + length_ * width()}; }
  bool is_interned() const { return state_ & 3; }
  Address utf8() const;  // 0 until something has asked for it
  uint64_t size() const;
  // The allocations that it has beside itself; 0 for each that it lacks.
  std::array<Address, 3> buffers() const;

 private:
  Address wide() const;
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

}  // namespace gcdump::walker
