#include "capture/walker/base/stacks.h"

namespace gcdump::walker {

// The kernel has set a call that it will restart back by one instruction.
bool ThreadRegisters::is_interrupted(const Ranges& memory) const {
  constexpr uint32_t kSystemCall = 0xd4000001;
  if (program_counter == 0 || !memory.contains(program_counter - 4, 8)) return interrupted;
  return peek<uint32_t>(program_counter) != kSystemCall &&
         peek<uint32_t>(program_counter - 4) != kSystemCall;
}

// A thread's record lies at the top of its stack, and has that stack's start and size.
Range stack_of_thread(const Ranges& memory, Address thread_pointer) {
  constexpr size_t kMostAbove = size_t{64} << 10;
  const Address end = thread_pointer + memory.extent(thread_pointer, kThreadRecordSize);
  const bool has_below =
      memory.contains(thread_pointer - kRecordBelowPointer, kRecordBelowPointer + 1);
  for (Address at = thread_pointer - (has_below ? kRecordBelowPointer : 0); at + 2 * kWord <= end;
       at += kWord) {
    const Range stack{word(at), word(at) + word(at + kWord)};
    // The thread's id, before a pointer into the record, would pass for a stack at a tiny address.
    if (is_pointer(stack.begin) && stack.size() < stack.begin && is_within(thread_pointer, stack) &&
        stack.end - thread_pointer < kMostAbove && thread_pointer - stack.begin > kPage)
      return stack;
  }
  return {};
}

Range live_part(Range stack, Range mapping, Address stack_pointer) {
  constexpr size_t kRedZone = 128;
  // A stack that a library made for itself may lie in any memory at all.
  constexpr size_t kLongestUnknown = size_t{8} << 20;
  return {stack_pointer - kRedZone, is_within(stack_pointer, stack)
                                        ? stack.end
                                        : std::min(mapping.end, stack_pointer + kLongestUnknown)};
}

Range touched_part(const Ranges& memory, Range stack) {
  if (stack.begin == stack.end) return stack;
  // A buffer in a frame may leave a few pages untouched.
  constexpr size_t kLongestGap = size_t{64} << 10;
  Address lowest = stack.end & -kWord;
  for (Address at = lowest - kWord; at >= stack.begin && lowest - at < kLongestGap; at -= kWord) {
    if (at % kPage == kPage - kWord && memory.find(at) == nullptr) break;
    if (word(at) != 0) lowest = at;
  }
  return {lowest, stack.end};
}

}  // namespace gcdump::walker
