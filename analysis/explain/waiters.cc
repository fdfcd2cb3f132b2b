#include "analysis/explain/waiters.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include "support/quantity.h"

namespace gcdump {
namespace {

constexpr int64_t kFewestWaiters = 2;
constexpr size_t kMostVariables = 3;

// The innermost of the user's own. A library's innermost is a mere lock, so there it is the
// function that the thread or task was started for.
const StackFrame& telling_frame(const Stack& stack) {
  if (is_own_code(stack.own_frame().place.file)) return stack.own_frame();
  for (size_t at = stack.frames.size(); at-- > 0;) {
    const StackFrame& frame = stack.frames[at];
    const std::string_view name = frame.function;
    const bool starts_thread = frame.place.file.ends_with("threading.py") &&
                               (name.find("_bootstrap") != std::string_view::npos ||
                                name == "Thread.run" || name == "run");
    if (!starts_thread) return frame;
  }
  return stack.frames.front();
}

// The function that the frame called, or else the object that a task awaits.
std::string what_it_waits_on(const Stack& stack, const StackFrame& frame, const Heap& heap) {
  if (&frame != stack.frames.data()) return fmt::format(", on {}()", (&frame - 1)->function);
  return stack.awaited == kNoObject ? "" : fmt::format(", on {}", heap.type_of(stack.awaited).name);
}

}  // namespace

Waiters::Waiters(const PathPatterns& patterns, const Suspects& suspects)
    : patterns_(patterns), suspects_(suspects) {
  for (Stack& stack : running_stacks(patterns.collected().heap)) {
    ++alike_[stack.signature()];
    stacks_.emplace(stack.id, std::move(stack));
  }
}

void Waiters::explain(const Sample& sample, Finding& finding, Shapes& shapes) const {
  const Vocabulary& vocabulary = patterns_.collected().vocabulary;
  const auto& visits = patterns_.paths().visits();
  if (sample.tasks != PathPattern::kNoParent) {
    const int64_t count = suspects_.amounts[sample.tasks].count;
    if (count >= std::max<int64_t>(kFewestWaiters, finding.instances / 2)) {
      const ObjectIndex task = visits[sample.task].object;
      const Stack stack = stack_of_task(vocabulary, task);
      // A bare coroutine that awaits nothing has not been started.
      const size_t fewest_frames = vocabulary.role(task) == Role::kTask ? 1 : 2;
      if (stack.frames.size() >= fewest_frames)
        return describe(stack, count, sample, finding, shapes);
    }
  }
  Sample::Position start = sample.entry;
  while (visits[start].parent != ShortestPaths::kNoParent) start = visits[start].parent;
  const PatternIndex root = patterns_.at(start);
  if (!patterns_.all()[root].by_thread) return;
  const auto stack = stacks_.find(vocabulary.heap().roots()[visits[start].root()].record.thread);
  if (stack == stacks_.end()) return;
  const int64_t count =
      std::min(suspects_.amounts[root].count, alike_.at(stack->second.signature()));
  if (count >= kFewestWaiters) describe(stack->second, count, sample, finding, shapes);
}

void Waiters::describe(const Stack& stack, uint64_t count, const Sample& sample, Finding& finding,
                       Shapes& shapes) const {
  const StackFrame& frame = telling_frame(stack);
  const std::string_view sign = finding.kind == Kind::kHolder ? "" : "+";
  finding.title = fmt::format("{}{}{} wait in {}(){}, and keep {}{}",
                              stack.kind == Stack::Kind::kTask ? finding.holder + ": " : "", sign,
                              format_count(count, name_of(stack.kind)), frame.function,
                              what_it_waits_on(stack, frame, patterns_.collected().heap), sign,
                              format_bytes(finding.bytes));
  finding.sites.push_back({Site::Role::kWaits, frame.place, frame.function});
  std::vector<std::string> variables;
  for (const Tally& variable : sample.variables) {
    if (variables.size() == kMostVariables || variable.bytes < finding.bytes / 20) break;
    variables.push_back(fmt::format("{} ({})", variable.name, format_bytes(variable.bytes)));
  }
  if (!variables.empty())
    finding.notes.push_back(fmt::format("their variables keep it: {}", fmt::join(variables, ", ")));
  // A few that each keep very many things are workers, and it is those things that pile up.
  constexpr uint64_t kFewWorkers = 20;
  constexpr uint64_t kManyThings = 1000;
  shapes.insert("waiting");
  if (finding.kind != Kind::kHolder || count >= kFewWorkers ||
      finding.objects < kManyThings * count)
    shapes.insert(fmt::format("waiting-{}", name_of(stack.kind)));
}

}  // namespace gcdump
