// Steps through a code object's instructions as the compiler wrote them, whether or not the
// interpreter has since specialised or instrumented them.
#pragma once

#include "capture/walker/base/function_ref.h"
#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

// What an instruction does, as far as it matters for finding stores.
enum class Action : char {
  kUnknown = '_',
  kOther = '-',
  kExtendArgument = 'x',
  kPushNull = '0',
  kLoadGlobal = 'g',
  kLoadName = 'n',
  kLoadVariable = 'v',
  kLoadTwoVariables = 'w',
  kLoadCell = 'd',
  kLoadAttribute = 'a',
  kLoadMethod = 'm',
  kStoreGlobal = 'G',
  kStoreVariable = 'V',
  kStoreAndLoadVariable = 'W',
  kStoreCell = 'D',
  kStoreAttribute = 'A',
  kStoreItem = 'I',
  kStoreSlice = 'S',
  kPrepareCall = 'p',
  kCall = 'c',
  kBranch = 'j',
  kJumpForward = 'J',
  // These stand in the place of another instruction, and for_each_instruction() gives that one.
  kLineEvent = 'L',
  kInstructionEvent = 'T',
  kEnterExecutor = 'E',
};

inline constexpr size_t kCodeUnit = 2;  // an opcode and its argument, or one inline cache

struct Instruction {
  Action action;
  uint32_t argument;
  int64_t stack_effect;  // if it does not jump
  // In bytes from the start of the code. They enclose its EXTENDED_ARG prefixes and its caches.
  size_t offset;
  size_t end;
  bool goes_on;  // the next instruction may run after it
  bool may_jump;
  size_t jump_target;
  int64_t jump_stack_effect;
};

size_t bytecode_size(const Layout& layout, Address code);

// Stops at an opcode that this version's table does not know.
void for_each_instruction(const Layout& layout, Address code,
                          FunctionRef<void(const Instruction&)> take);

}  // namespace gcdump::walker
