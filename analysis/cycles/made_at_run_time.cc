#include "analysis/cycles/made_at_run_time.h"

#include <fmt/format.h>

#include "analysis/naming/stable_names.h"

namespace gcdump {
namespace {

// Of several, the first by name: that is the same in every run.
void offer(std::optional<MadeAtRunTime>& best, MadeAtRunTime other) {
  if (!best || other.identity < best->identity) best = std::move(other);
}

MadeAtRunTime module_of_function(const Heap& heap, ObjectIndex function) {
  const std::string_view file = base_name(heap.strings()[heap.note(function).file]);
  // All that exec() runs is in "<string>".
  const std::string name = file.starts_with('<')
                               ? fmt::format("{} with {}", file, heap.label(function))
                               : std::string(file);
  return {Role::kModule, "module " + without_numbers(name), function};
}

}  // namespace

std::optional<MadeAtRunTime> find_made_at_run_time(const Vocabulary& vocabulary,
                                                   const UnreachableGraph& unreachable,
                                                   IndexRange members) {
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
              vocabulary.edge_role(unreachable.edge(arc)) == EdgeRole::kGlobals) {
            offer(module, module_of_function(heap, object));
          }
        }
        break;
      case Role::kClass:
        offer(type, {Role::kClass, "class " + without_serial(heap.label(object)), object});
        break;
      case Role::kTask:
        if (const ObjectIndex coroutine = vocabulary.follow(object, "._coro");
            coroutine != kNoObject) {
          offer(task, {Role::kTask, "task of " + stable_subject(vocabulary, coroutine), coroutine});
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
