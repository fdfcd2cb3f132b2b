// Tests that tell a real pointer from a number, or from a word left over from earlier use.
#pragma once

#include "capture/walker/native/native_blocks.h"

namespace gcdump::walker {

// But for a tag, a header that a wrapper of malloc puts first, or padding up to an alignment.
inline bool is_start_of(const NativeBlock& block, Address address) {
  const size_t offset = address - block.begin;
  const size_t alignment = std::min(address & -address, kPage);
  return offset <= 2 * kWord || (offset <= alignment && offset < block.range().size() / 8);
}

// Padding after a small 32-bit field keeps the upper half of whatever pointer was there before.
// Code objects and compiled patterns have such words by the thousand, and all of them point at
// whatever happens to lie around a multiple of 4 GiB.
inline bool may_be_half_stale(Address value) {
  constexpr int32_t kSmallNumber = 1 << 16;
  const auto lower_half = static_cast<int32_t>(value);
  return lower_half > -kSmallNumber && lower_half < kSmallNumber;
}

// A program that is not position-independent, such as Debian's Python, has malloc's heap at
// addresses so low that sizes, counters and flags point into it.
inline bool may_be_number(Address value) { return value >> 32 == 0; }

// Hashes and sizes at such addresses point anywhere, but the parts of a large block are aligned.
inline bool is_unaligned_number(const NativeBlock& block, Address value) {
  constexpr size_t kLargestStruct = 256;
  return may_be_number(value) && value % (value - block.begin < kLargestStruct ? kWord : 16) != 0;
}

// Such as the constant 1 << 30.
inline bool is_round_number(Address value) {
  return may_be_number(value) && value % (1 << 16) == 0;
}

// The word after a pointer, if that could be the length of a buffer, and else 0.
inline size_t length_after(Address at, Address end) {
  const size_t length = at + 2 * kWord <= end ? word(at + kWord) : 0;
  return length >= kPage / 4 ? length : 0;
}

}  // namespace gcdump::walker
