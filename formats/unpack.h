// Reads a packed column; see encoding.h.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace gcdump {

struct Unpacked {
  enum Fault : uint8_t { kNone, kNotNumbers, kWrongLength };

  Fault fault = kNone;
  uint64_t any = 0;  // the bits that any number has set, even if T has no room for them
};

// The text must have a number for each entry.
template <class T>
Unpacked unpack(std::string_view text, std::span<T> entries);

}  // namespace gcdump
