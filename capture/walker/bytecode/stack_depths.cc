#include "capture/walker/bytecode/stack_depths.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/line_tables.h"

namespace gcdump::walker {
namespace {

// A number of an exception table has six bits in each byte, the high ones first.
uint64_t read_table_number(Address& at) {
  constexpr uint8_t kContinues = 64;
  uint64_t number = 0;
  for (bool more = true; more; ++at) {
    number = number << 6 | (peek<uint8_t>(at) & (kContinues - 1));
    more = (peek<uint8_t>(at) & kContinues) != 0;
  }
  return number;
}

}  // namespace

StackUse StackDepths::at(Address code, size_t offset) {
  require(offset < bytecode_size(layout_, code));
  uint32_t& code_number = code_numbers_[code];
  if (code_number == 0) code_number = ++code_count_;
  const uint64_t key = uint64_t{code_number} << 32 | offset;
  if (numbers_.get(key) == 0) {
    results_.push_back(work_out(code, offset));
    numbers_[key] = results_.size();
  }
  return results_[numbers_.get(key) - 1];
}

StackUse StackDepths::work_out(Address code, size_t offset) {
  stack_size_ = peek<int>(code + layout_.code_stack_size);
  instructions_.clear();
  for_each_instruction(layout_, code,
                       [&](const Instruction& each) { instructions_.push_back(each); });
  const Instruction* found = std::ranges::upper_bound(instructions_, offset, {}, &Instruction::end);
  // The PRECALL of 3.11 may itself make the call, with the operands of the CALL after it.
  if (found != instructions_.end() && found->action == Action::kPrepareCall) ++found;
  require(found != instructions_.end());

  arrivals_.assign_zeros(instructions_.back().end / kCodeUnit);
  reach(0, 0, 0);
  if (layout_.minor >= 11) enter_handlers(code);
  while (follow_paths()) {
  }
  const Arrival arrival = arrivals_[found->offset / kCodeUnit];
  const int64_t operands = found->action == Action::kCall ? 1 - found->stack_effect : 0;
  require(arrival.is_reached && operands <= arrival.depth);
  add_lines(code, found->offset);
  return {arrival.depth, static_cast<uint32_t>(operands), lines_.size() - arrival.depth};
}

// From 3.11 no instruction jumps to a handler. The table gives the depth to which the stack is cut,
// and whether the offset of the failed instruction is pushed before the exception.
void StackDepths::enter_handlers(Address code) {
  const Address table = word(code + layout_.code_exceptions);
  const Address end = table + kBytesData + length_of(table);
  for (Address at = table + kBytesData; at < end;) {
    const uint64_t first_covered = read_table_number(at);
    read_table_number(at);  // how many code units it covers
    const uint64_t target = read_table_number(at);
    const uint64_t depth_and_flag = read_table_number(at);
    reach(target * kCodeUnit, static_cast<int64_t>(depth_and_flag / 2 + depth_and_flag % 2 + 1),
          first_covered * kCodeUnit);
  }
}

// One pass in the order of the code. Another is needed if it jumped back to something new.
bool StackDepths::follow_paths() {
  bool needs_another = false;
  for (const Instruction& instruction : instructions_) {
    const size_t here = instruction.offset;
    if (!arrivals_[here / kCodeUnit].is_reached) continue;
    const int64_t depth = arrivals_[here / kCodeUnit].depth;
    if (instruction.goes_on) reach(instruction.end, depth + instruction.stack_effect, here);
    if (instruction.may_jump &&
        reach(instruction.jump_target, depth + instruction.jump_stack_effect, here))
      needs_another |= instruction.jump_target < here;
  }
  return needs_another;
}

// Whether this is the first path to get there.
bool StackDepths::reach(size_t offset, int64_t depth, size_t from) {
  require(std::max(offset, from) / kCodeUnit < arrivals_.size());
  require(depth >= 0 && depth <= stack_size_);
  Arrival& arrival = arrivals_[offset / kCodeUnit];
  if (arrival.is_reached) {
    require(arrival.depth == depth);
    return false;
  }
  arrival = {true, static_cast<uint32_t>(depth), static_cast<uint32_t>(from)};
  return true;
}

// Going back along the path, a slot's expression starts where the stack first ends below that slot.
void StackDepths::add_lines(Address code, size_t offset) {
  const size_t depth = arrivals_[offset / kCodeUnit].depth;
  uint32_t* lines = lines_.room(depth);
  size_t steps = 0;
  for (size_t slot = depth; slot-- > 0;) {
    for (; arrivals_[offset / kCodeUnit].depth > slot; offset = arrivals_[offset / kCodeUnit].from)
      require(++steps <= instructions_.size());
    lines[slot] = LineCursor(layout_, code).line_at(static_cast<int64_t>(offset));
  }
  lines_.set_end(lines + depth);
}

}  // namespace gcdump::walker
