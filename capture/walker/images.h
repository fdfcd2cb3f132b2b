// The C variables of the executable and its libraries, found through their ELF headers.
#pragma once

#include <optional>

#include "capture/walker/memory.h"

namespace gcdump::walker {

// The writable segments, with the zeroed data after them, of the image whose variables include
// `address`.
std::optional<Range> variables_around(const Ranges& memory, Address address);

// Calls `take(address)` for each word in `range` that can be read.
template <typename Take>
void for_each_word(const Ranges& memory, Range range, Take take) {
  const auto all = memory.all();
  auto piece = std::ranges::upper_bound(all, range.begin, {}, &Range::end);
  for (; piece != all.end() && piece->begin < range.end; ++piece) {
    const Address end = std::min(piece->end, range.end);
    Address at = align_up(std::max(piece->begin, range.begin), kWord);
    for (; at + kWord <= end; at += kWord) take(at);
  }
}

inline bool is_within(Address address, Range range) {
  return address >= range.begin && address < range.end;
}

}  // namespace gcdump::walker
