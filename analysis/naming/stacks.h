// The stacks of threads, suspended greenlets and asyncio tasks.
#pragma once

#include "analysis/naming/vocabulary.h"
#include "analysis/results/finding.h"

namespace gcdump {

struct StackFrame {
  struct Variable {
    std::string name;
    ObjectIndex object;
  };

  std::string function;
  Place place;
  std::vector<Variable> variables;
};

struct Stack {
  enum class Kind : uint8_t { kThread, kGreenlet, kTask };

  Kind kind = Kind::kThread;
  uint64_t id = 0;                 // a thread's ident, or else the object's address
  std::vector<StackFrame> frames;  // innermost first
  // These two are a task's.
  ObjectIndex awaited = kNoObject;
  ObjectIndex coroutine = kNoObject;

  // The innermost frame in the user's own code, or else the innermost. There must be one.
  const StackFrame& own_frame() const;
  // Equal for stacks that stand at the same lines.
  uint64_t signature() const;
};

constexpr std::string_view name_of(Stack::Kind kind) {
  return kind == Stack::Kind::kThread     ? "thread"
         : kind == Stack::Kind::kGreenlet ? "greenlet"
                                          : "task";
}

// Of threads and greenlets that have a frame.
std::vector<Stack> running_stacks(const Heap& heap);
// Of a task or a bare coroutine. It has no frames if that has finished.
Stack stack_of_task(const Vocabulary& vocabulary, ObjectIndex task);

}  // namespace gcdump
