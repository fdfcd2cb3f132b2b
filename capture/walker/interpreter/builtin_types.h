// From 3.12, the interpreter keeps a built-in type's dict and subclasses in its own state.
#pragma once

#include "capture/walker/interpreter/interpreter.h"

namespace gcdump::walker {

class BuiltinTypes {
 public:
  explicit BuiltinTypes(const Interpreter& interpreter) : interpreter_(interpreter) {}

  // 0 if the interpreter has none for this type.
  Address state_of(Address type);

 private:
  const Interpreter& interpreter_;
  Address states_ = 0;  // found on demand
};

}  // namespace gcdump::walker
