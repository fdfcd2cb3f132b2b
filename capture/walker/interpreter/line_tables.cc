#include "capture/walker/interpreter/line_tables.h"

#include <span>

namespace gcdump::walker {
namespace {

using LineTable = std::span<const uint8_t>;

// Six bits a byte, low bits first, and the sign in the lowest bit of all.
int64_t signed_varint(LineTable bytes) {
  int64_t value = 0;
  for (size_t index = 0; index < std::min<size_t>(bytes.size(), 6); ++index) {
    value |= int64_t{bytes[index] & 63} << (6 * index);
    if (!(bytes[index] & 64)) break;
  }
  return value & 1 ? -(value >> 1) : value >> 1;
}

}  // namespace

LineCursor::LineCursor(const Layout& layout, Address code)
    : minor_(layout.minor), line_(peek<int>(code + layout.code_first_line)) {
  const Address bytes = word(code + layout.code_lines);
  const auto size = static_cast<size_t>(length_of(bytes));
  rest_ = {static_cast<const uint8_t*>(view(bytes + kBytesData, size)), size};
}

uint32_t LineCursor::line_at(int64_t offset) {
  if (minor_ == 9) {
    while (rest_.size() >= 2 && end_ + rest_[0] <= offset) read_start();
  } else {
    while (end_ <= offset && rest_.size() >= (minor_ == 10 ? 2 : 1)) {
      minor_ == 10 ? read_stretch() : read_location();
    }
    if (!has_line_ || end_ <= offset) return 0;
  }
  return std::clamp<int64_t>(line_, 0, INT32_MAX);
}

// 3.9: pairs of a step in the bytecode and the step in lines that takes effect there.
void LineCursor::read_start() {
  end_ += rest_[0];
  line_ += static_cast<int8_t>(rest_[1]);
  rest_ = rest_.subspan(2);
}

// 3.10: pairs of the length of a stretch of bytecode and its step in lines.
void LineCursor::read_stretch() {
  constexpr int8_t kNoLine = -128;
  const auto step = static_cast<int8_t>(rest_[1]);
  has_line_ = step != kNoLine;
  if (has_line_) line_ += step;
  end_ += rest_[0];
  rest_ = rest_.subspan(2);
}

// From 3.11: an entry starts at each byte with the high bit, which gives its form and its length in
// instructions.
void LineCursor::read_location() {
  constexpr int kSameLine = 10;
  constexpr int kVarint = 13;
  constexpr int kNoLine = 15;
  const uint8_t first = rest_[0];
  rest_ = rest_.subspan(1);
  if (!(first & 128)) return;
  const int form = first >> 3 & 15;
  has_line_ = form != kNoLine;
  if (form > kSameLine && form < kVarint) line_ += form - kSameLine;
  if (form >= kVarint && has_line_) line_ += signed_varint(rest_);
  end_ += ((first & 7) + 1) * 2;
}

}  // namespace gcdump::walker
