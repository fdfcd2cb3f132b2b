// Steps through a code object's instructions, specialised or not.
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
  kCall = 'c',
  kFormat = 'f',
  kBranch = 'j',
  kJumpForward = 'J',
};

struct Instruction {
  Action action;
  uint32_t argument;
  int64_t stack_effect;  // if it does not jump, and but for flags in its argument
  size_t offset;
};

// Stops where a debugger or a coverage tool has put instructions of its own.
void for_each_instruction(const Layout& layout, Address code,
                          FunctionRef<void(const Instruction&)> take);

}  // namespace gcdump::walker
