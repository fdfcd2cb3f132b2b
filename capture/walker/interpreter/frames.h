// A view of a frame: its code, its variables and its line.
#pragma once

#include <algorithm>
#include <cstdint>

#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

// What a frame holds. From 3.14 the low bits may say that it is borrowed, or a number.
struct Slot {
  Address object = 0;
  bool borrowed = false;
};

inline Slot slot_at(const Layout& layout, Address address) {
  constexpr Address kBorrowed = 1;
  constexpr Address kNumber = 3;
  const Address bits = word(address);
  if (layout.minor <= 13) return {bits};
  if ((bits & kNumber) == kNumber) return {};
  return {bits & ~kBorrowed, (bits & kBorrowed) != 0};
}

// Variables, then cells, then free variables. 0 past the last.
Address variable_name(const Layout& layout, Address code, size_t index);

// A frame object up to 3.10, and the interpreter's own struct from 3.11.
class Frame {
 public:
  // Gives up unless the frame runs a code object.
  Frame(const Layout& layout, Address frame);

  Address code() const { return code_; }
  size_t variable_count() const { return variables_; }
  Address variable_name(size_t index) const { return walker::variable_name(layout_, code_, index); }
  Slot slot(size_t index) const {
    return slot_at(layout_, frame_ + layout_.frame_variables + index * kWord);
  }

  // From 3.11: how many slots are in use, variables and then the stack. Negative while the frame
  // executes, since the interpreter then keeps that in a register. 3.14 has a pointer instead,
  // which stays as it was at the last call.
  int slots_in_use() const {
    const Address top = frame_ + layout_.frame_stack_top;
    if (layout_.minor <= 13) return peek<int>(top);
    return word(top) == 0 ? -1 : (word(top) - frame_ - layout_.frame_variables) / kWord;
  }

  // In bytes from the start of the bytecode. Negative if the frame has yet to start.
  int64_t instruction_offset() const;
  uint32_t line() const;  // 0 if its instruction has none

 private:
  const Layout& layout_;
  Address frame_;
  Address code_;
  size_t variables_;
};

// Who a frame's memory belongs to, from 3.11.
enum class FrameOwner : uint8_t { kThread, kGenerator, kFrameObject, kCStack };

inline FrameOwner owner_of(const Layout& layout, Address frame) {
  // 3.14 has two kinds of frame on the C stack.
  return std::min(peek<FrameOwner>(frame + layout.frame_owner), FrameOwner::kCStack);
}

inline bool runs_python_code(const Layout& layout, Address frame) {
  return layout.minor <= 10 || owner_of(layout, frame) != FrameOwner::kCStack;
}

uint64_t frame_size(const Layout& layout, Address code);

}  // namespace gcdump::walker
