// From 3.12, the interpreter keeps a built-in type's dict and subclasses in its own state.
#pragma once

#include "capture/walker/interpreter/runtime.h"

namespace gcdump::walker {

class BuiltinTypes {
 public:
  explicit BuiltinTypes(const Runtime& runtime) : runtime_(runtime) {}

  // Gives that of each interpreter which has one for this type.
  void for_each_state(Address type, FunctionRef<void(Address)> take);

 private:
  size_t find_states() const;

  const Runtime& runtime_;
  size_t offset_of_states_ = 0;  // found on demand
};

}  // namespace gcdump::walker
