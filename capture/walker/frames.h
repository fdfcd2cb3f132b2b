// Functions, code, frames and generators: their variables, and where they stand in the source.
#pragma once

#include <cstdint>

#include "capture/walker/heap.h"

namespace gcdump::walker {

// Numbers in the string table, and a line.
struct Place {
  uint32_t label = 0;
  uint32_t file = 0;
  uint32_t line = 0;
};

// A frame object up to 3.10, and the interpreter's own struct from 3.11.
class Frame {
 public:
  // Gives up unless the frame runs a code object.
  Frame(const Layout& layout, Address frame);

  Address code() const { return code_; }
  size_t variable_count() const { return variables_; }
  Address variable_name(size_t index) const;
  Address slot(size_t index) const {
    return word(frame_ + layout_.frame_variables + index * kWord);
  }

  // From 3.11: how many slots are in use, variables and then the stack. Negative while the frame
  // executes, since the interpreter then keeps that in a register.
  int slots_in_use() const { return peek<int>(frame_ + layout_.frame_stack_top); }

  Place place(Names& names) const;

 private:
  const Layout& layout_;
  Address frame_;
  Address code_;
  size_t variables_;
};

// Who a frame's memory belongs to, from 3.11.
enum class FrameOwner : uint8_t { kThread, kGenerator, kFrameObject, kCStack };

inline FrameOwner owner_of(const Layout& layout, Address frame) {
  return peek<FrameOwner>(frame + layout.frame_owner);
}

// The frame of a frame object or a generator; 0 if a generator has finished.
Address frame_of(const Subject& subject);

uint64_t frame_size(const Layout& layout, Address code);
Place place_of_code(const Layout& layout, Names& names, Address code);

void claim_function(const Subject& function);
void claim_closure(const Subject& tuple);
void claim_code(const Subject& code);
void claim_frame(const Subject& frame);
void claim_generator(const Subject& generator);

}  // namespace gcdump::walker
