// Works out how many values a frame has on its operand stack at a given instruction, and which
// lines made them.
//
// Up to 3.13 the interpreter keeps that number in a register while the frame executes. But the
// compiler makes it the same on every path to an instruction, so it follows from the bytecode.
#pragma once

#include "capture/walker/base/hash_map.h"
#include "capture/walker/bytecode/bytecode.h"

namespace gcdump::walker {

struct StackUse {
  uint32_t depth;          // when the instruction starts
  uint32_t call_operands;  // if it is a call: how many of those are the callable and its arguments
  size_t first_line;       // the place of its slots among the lines that line_of() gives
};

class StackDepths {
 public:
  explicit StackDepths(const Layout& layout) : layout_(layout) {}

  // For the instruction that covers `offset`. Gives up if no path leads there, or if the depths
  // contradict each other or the code's own stack size.
  StackUse at(Address code, size_t offset);
  // Where the expression starts that made the value in a slot, from the bottom. 0 if none is known.
  uint32_t line_of(const StackUse& use, size_t slot) const {
    return slot < use.depth ? lines_[use.first_line + slot] : 0;
  }

 private:
  // How the first path got to an instruction.
  struct Arrival {
    bool is_reached;
    uint32_t depth;
    uint32_t from;  // the offset of the instruction before it on that path
  };

  StackUse work_out(Address code, size_t offset);
  void enter_handlers(Address code);
  bool follow_paths();
  bool reach(size_t offset, int64_t depth, size_t from);
  void add_lines(Address code, size_t offset);

  const Layout& layout_;
  int64_t stack_size_ = 0;
  PageVector<Instruction> instructions_;
  PageVector<Arrival> arrivals_;  // by code unit
  // Many frames stand at the same place, so results are kept. Both kinds of number count from 1.
  HashMap<uint32_t> code_numbers_;
  uint32_t code_count_ = 0;
  HashMap<uint32_t> numbers_;  // of the results, by code number and offset
  PageVector<StackUse> results_;
  PageVector<uint32_t> lines_;
};

}  // namespace gcdump::walker
