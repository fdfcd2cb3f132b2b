#include "capture/walker/interpreter/line_tables.h"

#include <span>

namespace gcdump::walker {
namespace {

using LineTable = std::span<const uint8_t>;

// 3.9: pairs of a step in the bytecode and the step in lines that takes effect there.
int64_t from_starts(LineTable table, int64_t line, int64_t offset) {
  for (size_t index = 0; index + 1 < table.size(); index += 2) {
    offset -= table[index];
    if (offset < 0) break;
    line += static_cast<int8_t>(table[index + 1]);
  }
  return line;
}

// 3.10: pairs of the length of a stretch of bytecode and its step in lines.
int64_t from_stretches(LineTable table, int64_t line, int64_t offset) {
  constexpr int8_t kNoLine = -128;
  for (size_t index = 0; index + 1 < table.size(); index += 2) {
    const auto step = static_cast<int8_t>(table[index + 1]);
    if (step != kNoLine) line += step;
    offset -= table[index];
    if (offset < 0) return step == kNoLine ? 0 : line;
  }
  return 0;
}

// Six bits a byte, low bits first, and the sign in the lowest bit of all.
int64_t signed_varint(LineTable bytes) {
  int64_t value = 0;
  for (size_t index = 0; index < std::min<size_t>(bytes.size(), 6); ++index) {
    value |= int64_t{bytes[index] & 63} << (6 * index);
    if (!(bytes[index] & 64)) break;
  }
  return value & 1 ? -(value >> 1) : value >> 1;
}

// From 3.11: an entry starts at each byte with the high bit, which gives its form and its length in
// instructions.
int64_t from_locations(LineTable table, int64_t line, int64_t offset) {
  constexpr int kSameLine = 10;
  constexpr int kVarint = 13;
  constexpr int kNoLine = 15;
  for (size_t index = 0; index < table.size(); ++index) {
    if (!(table[index] & 128)) continue;
    const int form = table[index] >> 3 & 15;
    if (form > kSameLine && form < kVarint) line += form - kSameLine;
    if (form >= kVarint && form != kNoLine) line += signed_varint(table.subspan(index + 1));
    offset -= ((table[index] & 7) + 1) * 2;
    if (offset < 0) return form == kNoLine ? 0 : line;
  }
  return 0;
}

}  // namespace

uint32_t line_at(const Layout& layout, Address code, int64_t offset) {
  int64_t line = peek<int>(code + layout.code_first_line);
  if (offset >= 0) {
    const Address bytes = word(code + layout.code_lines);
    const LineTable table(reinterpret_cast<const uint8_t*>(bytes + kBytesData), length_of(bytes));
    const auto decode = layout.minor == 9    ? from_starts
                        : layout.minor == 10 ? from_stretches
                                             : from_locations;
    line = decode(table, line, offset);
  }
  return std::clamp<int64_t>(line, 0, INT32_MAX);
}

}  // namespace gcdump::walker
