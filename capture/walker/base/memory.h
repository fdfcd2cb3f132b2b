// Reading the target. Any read may fault, so all of them happen under attempt() of guard.h.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

#include "capture/walker/base/processor.h"

namespace gcdump::walker {

using Address = uintptr_t;

// Addresses from `begin` up to, but not including, `end`.
struct Range {
  Address begin = 0;
  Address end = 0;

  size_t size() const { return end - begin; }
};

inline constexpr int kWord = sizeof(Address);
inline constexpr size_t kPage = 4096;  // the smallest; the kernel's may be a multiple

// Where the target's bytes can be read. A walk has them at their own addresses, and
// capture/observe/ copies them from a running process.
#ifdef GCDUMP_REMOTE_TARGET
const void* view(Address address, size_t size);
#else
inline const void* view(Address address, size_t /*size*/) {
  return reinterpret_cast<const void*>(address);
}
#endif

template <typename T>
T peek(Address address) {
  T value;
  std::memcpy(&value, view(address, sizeof value), sizeof value);
  return value;
}

inline Address word(Address address) { return peek<Address>(address); }

constexpr Address align_up(Address address, size_t step) { return (address + step - 1) & -step; }

// Whether an object could lie here at all.
constexpr bool is_pointer(Address address) {
  return address >= kPage && address % kWord == 0 && address >> kAddressBits == 0;
}

inline std::string_view c_string(Address address) {
  constexpr size_t kLongest = 500;
  // The next page may not be mapped.
  const size_t in_page = std::min(kLongest, kPage - address % kPage);
  const auto* text = static_cast<const char*>(view(address, in_page));
  if (const size_t length = strnlen(text, in_page); length < in_page) return {text, length};
  text = static_cast<const char*>(view(address, kLongest));
  return {text, strnlen(text, kLongest)};
}

inline bool is_within(Address address, Range range) {
  return address >= range.begin && address < range.end;
}

// Sorted ranges of addresses.
class Ranges {
 public:
  explicit Ranges(std::span<const Range> ranges) : ranges_(ranges) {}

  bool empty() const { return ranges_.empty(); }
  std::span<const Range> all() const { return ranges_; }

  const Range* find(Address address) const {
    const auto range = std::ranges::upper_bound(ranges_, address, {}, &Range::end);
    return range != ranges_.end() && range->begin <= address ? &*range : nullptr;
  }

  // How many of the `size` bytes from `address` on lie inside, without a gap.
  size_t extent(Address address, size_t size) const {
    const Range* range = find(address);
    if (range == nullptr) return 0;
    const Range* last = &ranges_.back();
    while (range->end - address < size && range != last && range[1].begin == range->end) ++range;
    return std::min(size, range->end - address);
  }

  bool contains(Address address, size_t size) const { return extent(address, size) == size; }

 private:
  std::span<const Range> ranges_;
};

// Calls `take(part)` for each part of `range` that lies outside all of `taken`.
template <typename Take>
void for_each_gap(Range range, const Ranges& taken, Take take) {
  const auto all = taken.all();
  auto piece = std::ranges::upper_bound(all, range.begin, {}, &Range::end);
  for (; piece != all.end() && piece->begin < range.end; ++piece) {
    if (piece->begin > range.begin) take(Range{range.begin, piece->begin});
    range.begin = std::max(range.begin, piece->end);
  }
  if (range.begin < range.end) take(range);
}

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

}  // namespace gcdump::walker
