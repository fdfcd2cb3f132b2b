#include "analysis/cycles/made_at_run_time.h"

#include <fmt/format.h>

namespace gcdump {
namespace {

// Of several, the first by name: that is the same in every run.
void offer(std::optional<MadeAtRunTime>& best, MadeAtRunTime other) {
  if (!best || other.identity < best->identity) best = std::move(other);
}

MadeAtRunTime module_of_function(const Heap& heap, ObjectIndex function, Spelling spelling) {
  const std::string_view path = heap.strings()[heap.note(function).file];
  const bool is_current = spelling == Spelling::kCurrent;
  std::string name = stable_file(path, spelling);
  // All that exec() runs is in "<string>".
  if (is_current ? name == "<string>" : name.starts_with('<')) {
    const std::string_view label = heap.label(function);
    name += fmt::format(" with {}", is_current ? without_generated_parts(label) : label);
  }
  return {Role::kModule, "module " + without_numbers(name), function};
}

MadeAtRunTime made_class(const Heap& heap, ObjectIndex type, Spelling spelling) {
  const std::string_view label = heap.label(type);
  return {Role::kClass,
          "class " + without_serial(spelling == Spelling::kCurrent ? without_generated_parts(label)
                                                                   : label),
          type};
}

}  // namespace

std::optional<MadeAtRunTime> find_made_at_run_time(const Vocabulary& vocabulary,
                                                   const UnreachableGraph& unreachable,
                                                   IndexRange members, Spelling spelling) {
  const Heap& heap = vocabulary.heap();
  std::optional<MadeAtRunTime> module;
  std::optional<MadeAtRunTime> type;
  std::optional<MadeAtRunTime> task;
  bool has_traceback = false;
  for (const Node node : members) {
    const ObjectIndex object = unreachable.object(node);
    switch (vocabulary.role(object)) {
      case Role::kFunction:
        for (const Arc arc : unreachable.graph().arcs(node)) {
          if (members.contains(unreachable.graph().target(arc)) &&
              vocabulary.link(unreachable.edge(arc)) == Link::kGlobals) {
            offer(module, module_of_function(heap, object, spelling));
          }
        }
        break;
      case Role::kClass:
        offer(type, made_class(heap, object, spelling));
        break;
      case Role::kTask:
        if (const ObjectIndex coroutine = vocabulary.follow(object, "._coro");
            coroutine != kNoObject) {
          offer(task, {Role::kTask, "task of " + stable_subject(vocabulary, coroutine, spelling),
                       coroutine});
        }
        break;
      case Role::kTraceback:
        has_traceback = true;
        break;
      default:
        break;
    }
  }
  // A task that failed is not waiting: its exception is what closes the cycle.
  return module ? module : type ? type : has_traceback ? std::nullopt : task;
}

}  // namespace gcdump
