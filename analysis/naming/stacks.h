// The stacks of threads, suspended greenlets and asyncio tasks.
#pragma once

#include "analysis/naming/vocabulary.h"
#include "analysis/results/finding.h"

namespace gcdump {

struct StackFrame {
  struct Variable {
    std::string_view name;  // interned
    bool is_temporary;
    ObjectIndex object;
  };

  std::string function;
  Place place;
  std::vector<Variable> variables;
};

struct Stack {
  StackKind kind = StackKind::kThread;
  uint64_t id = 0;                 // a thread's ident, or else the object's address
  std::vector<StackFrame> frames;  // innermost first
  // Only a task has these two.
  ObjectIndex awaited = kNoObject;
  ObjectIndex coroutine = kNoObject;

  // The innermost frame in the user's own code, or else the innermost. There must be one.
  const StackFrame& own_frame() const;
  // Equal for stacks that stand at the same lines.
  uint64_t signature() const;
};

// Of threads and greenlets that have a frame.
std::vector<Stack> running_stacks(const Heap& heap);
// Of a task or a bare coroutine. It has no frames if that has finished.
Stack stack_of_task(const Vocabulary& vocabulary, ObjectIndex task);

}  // namespace gcdump
