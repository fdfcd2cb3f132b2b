// Where threads have their C stacks, and what they have in their registers.
#pragma once

#include <array>
#include <span>

#include "capture/walker/base/memory.h"

namespace gcdump::walker {

struct ThreadRegisters {
  Address thread_pointer = 0;
  Address stack_pointer = 0;
  // It was stopped wherever it happened to be, and so may be half-way through a change.
  bool interrupted = false;
  // On arm64, only the code here tells whether it is rather in a system call.
  Address program_counter = 0;
  std::array<Address, kIsArm ? 31 : 15> general{};

  // Python's id of a thread is its pthread_t, the address of its record.
  bool has_id(Address id) const { return thread_pointer - id <= kRecordBelowPointer; }
  bool is_interrupted(const Ranges& memory) const;
};

struct Stacks {
  std::span<const ThreadRegisters> threads;  // those that are known
  Range main;  // the first thread's, if that one may not be among them
};

// The stack that glibc made for a thread, guard included. Empty for the first thread.
Range stack_of_thread(const Ranges& memory, Address thread_pointer);

// What is in use of a thread's `stack`, or of the `mapping` round its stack pointer if it runs on
// another.
Range live_part(Range stack, Range mapping, Address stack_pointer);

// Without a stack pointer: as far down as the stack has ever grown.
Range touched_part(const Ranges& memory, Range stack);

}  // namespace gcdump::walker
