// The numbers of the dump format, shared by its writer and its reader. See docs/formats.md.
#pragma once

#include <cstdint>
#include <string_view>

namespace gcdump {

inline constexpr int kFormatVersion = 1;

// The first three are the numbers that `gen` holds.
enum class Generation : uint8_t { kYoung, kMiddle, kOld, kPermanent, kUntracked };

// Bits of a block's `flags` column. In a row, each is a key of its own.
enum ObjectFlag : uint8_t {
  kFinalized = 1,
  kImmortal = 2,
  kOpaque = 4,
  kOpen = 8,
  kStray = 16,
};

// Values of a block's `kinds` column.
enum class EdgeKind : uint8_t { kVisited, kUnseen, kGuessed, kBorrowed };

// The low two bits of an entry of `links`: what the rest of it is counted from.
enum LinkBase : uint8_t { kFromSelf, kFromZero, kFromCursor };

constexpr uint64_t zigzag(int64_t value) {
  return (static_cast<uint64_t>(value) << 1) ^ static_cast<uint64_t>(value >> 63);
}

constexpr int64_t unzigzag(uint64_t value) {
  return static_cast<int64_t>((value >> 1) ^ (0 - (value & 1)));
}

// A packed column is one character for each five bits, low bits first. Whole characters keep
// repeats aligned, so zstd finds them, which it would not in base64 of bytes.
inline constexpr std::string_view kPackedDigits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
inline constexpr int kPackedBits = 5;
inline constexpr unsigned kPackedMore = 1U << kPackedBits;
inline constexpr int kMaxPackedLength = 13;

inline char* pack(char* out, uint64_t value) {
  for (; value >= kPackedMore; value >>= kPackedBits) {
    *out++ = kPackedDigits[kPackedMore | (value & (kPackedMore - 1))];
  }
  *out++ = kPackedDigits[value];
  return out;
}

}  // namespace gcdump
