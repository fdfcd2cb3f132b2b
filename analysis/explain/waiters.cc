#include "analysis/explain/waiters.h"

#include <fmt/ranges.h>
#include "analysis/identity/stable_names.h"

namespace gcdump {
namespace {

constexpr int64_t kFewestWaiters = 2;

// Whether it is one of the standard library's frames that only hand a thread its job.
bool starts_thread(const StackFrame& frame) {
  if (!is_library(frame.place.file)) return false;
  const std::string_view file = frame.place.file;
  if (base_name(file) == "thread.py") return file.find("futures") != std::string_view::npos;
  return base_name(file) == "threading.py" &&
         (last_part(frame.function).starts_with("_bootstrap") || frame.function == "Thread.run" ||
          frame.function == "run");
}

// The innermost frame of the user's own. A library's innermost frame usually just waits for a lock,
// so in a library it is the function that the thread or task was started for.
const StackFrame& telling_frame(const Stack& stack) {
  if (is_own_code(stack.own_frame().place.file)) return stack.own_frame();
  const auto& frames = stack.frames;
  auto found = std::find_if(frames.rbegin(), frames.rend(), [](const StackFrame& frame) {
    return is_installed_package(frame.place.file);
  });
  if (found == frames.rend())
    found = std::find_if_not(frames.rbegin(), frames.rend(), starts_thread);
  return found == frames.rend() ? frames.front() : *found;
}

}  // namespace

WaiterFinder::WaiterFinder(HeapSession& session, const Suspects& suspects)
    : patterns_(session.patterns()), suspects_(suspects) {
  for (const Stack& stack : session.stacks()) {
    ++alike_[stack.signature()];
    stacks_.emplace(stack.id, &stack);
  }
}

void WaiterFinder::inspect(const Sample& sample, Finding& finding) const {
  const Vocabulary& vocabulary = patterns_.collected().vocabulary;
  const auto& visits = patterns_.paths().visits();
  if (sample.tasks != PathPattern::kNoParent) {
    const int64_t count = suspects_.amounts[sample.tasks].count;
    if (count >= std::max<int64_t>(kFewestWaiters, finding.instances / 2)) {
      const ObjectIndex task = visits[sample.task].object;
      const Stack stack = stack_of_task(vocabulary, task);
      // A bare coroutine that awaits nothing has not been started.
      const size_t fewest_frames = vocabulary.role(task) == Role::kTask ? 1 : 2;
      if (stack.frames.size() >= fewest_frames) return describe(stack, count, sample, finding);
    }
  }
  Sample::Position start = sample.entry;
  while (visits[start].parent != ShortestPaths::kNoParent) start = visits[start].parent;
  const PatternIndex root = patterns_.at(start);
  if (!patterns_.all()[root].by_thread) return;
  const auto stack = stacks_.find(vocabulary.heap().roots()[visits[start].root()].record.thread);
  if (stack == stacks_.end()) return;
  const int64_t count =
      std::min(suspects_.amounts[root].count, alike_.at(stack->second->signature()));
  if (count >= kFewestWaiters) describe(*stack->second, count, sample, finding);
}

void WaiterFinder::describe(const Stack& stack, uint64_t count, const Sample& sample,
                            Finding& finding) const {
  const StackFrame& frame = telling_frame(stack);
  Waiters& waiters = finding.retention()->waiters.emplace(Waiters{.kind = stack.kind,
                                                                  .count = count,
                                                                  .function = frame.function,
                                                                  .variables = sample.variables});
  if (&frame != stack.frames.data()) {
    waiters.callee = (&frame - 1)->function;
  } else if (stack.awaited != kNoObject) {
    waiters.awaited = patterns_.collected().vocabulary.type_of(stack.awaited);
  }
  finding.sites.push_back({Site::Role::kWaits, Basis::kProved, frame.place, frame.function});
}

}  // namespace gcdump
