#include "analysis/commands/threads.h"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>
#include "analysis/naming/stacks.h"
#include "analysis/retention/dominator_tree.h"
#include "collector/marker.h"

namespace gcdump {
namespace {

std::vector<Stack> all_stacks(HeapSession& session) {
  const CollectedHeap& collected = session.collected();
  std::vector<Stack> stacks = session.stacks();
  for (const ObjectIndex object : collected.heap.tracked()) {
    if (collected.vocabulary.role(object) != Role::kTask) continue;
    if (Stack stack = stack_of_task(collected.vocabulary, object); !stack.frames.empty())
      stacks.push_back(std::move(stack));
  }
  return stacks;
}

// What the program would keep without the frames of its threads and greenlets.
ObjectSet held_outside_stacks(const Vocabulary& vocabulary, std::span<const Stack> stacks) {
  const Heap& heap = vocabulary.heap();
  // From 3.15 a greenlet reports the contents of its frames, among its references without a name.
  // Its native memory has the copy of its C stack.
  std::unordered_set<uint64_t> ids;
  for (const Stack& stack : stacks) {
    if (stack.kind == StackKind::kGreenlet) ids.insert(stack.id);
  }
  ObjectSet greenlets(heap.count());
  std::vector<ObjectIndex> attributes;
  for (const ObjectIndex object : heap.tracked()) {
    if (ids.empty() || !ids.contains(heap.id(object))) continue;
    greenlets.insert(object);
    for (const EdgeIndex edge : heap.edges(object)) {
      if (vocabulary.reference(edge).kind != Reference::Kind::kAnyItem &&
          vocabulary.link(edge) != Link::kNativeMemory)
        attributes.push_back(heap.target(edge));
    }
  }
  Marker<Follow::kEveryReference> marker(heap, std::move(greenlets));
  for (const ObjectIndex object : attributes) marker.mark(object);
  for (const Root& root : heap.roots()) {
    if (root.record.kind != "frame" && root.record.kind != "thread") marker.mark(root.object);
  }
  marker.spread();
  return marker.take();
}

class VariableSizes {
 public:
  VariableSizes(HeapSession& session, std::span<const Stack> stacks)
      : collected_(session.collected()),
        heap_(session.heap()),
        tree_(session.dominators()),
        held_elsewhere_(held_outside_stacks(session.vocabulary(), stacks)),
        counted_(heap_.count()) {
    ObjectSet wanted(heap_.count());
    for (const Stack& stack : stacks) {
      if (stack.coroutine != kNoObject) wanted.insert(stack.coroutine);
      for (const StackFrame& frame : stack.frames) {
        for (const StackFrame::Variable& variable : frame.variables) wanted.insert(variable.object);
      }
    }
    for (uint32_t node = 1; node < tree_.stored_nodes().size(); ++node) {
      if (wanted.contains(tree_.stored_nodes()[node].object))
        nodes_[tree_.stored_nodes()[node].object] = node;
    }
  }

  // `bytes` grows by what no other variable has been counted for.
  KeptByVariable weigh(const Stack& stack, const StackFrame::Variable& variable, uint64_t& bytes) {
    const ObjectIndex object = variable.object;
    const uint32_t node = nodes_.find(object);
    const ObjectIndex value = collected_.vocabulary.role(object) == Role::kCell
                                  ? collected_.vocabulary.follow(object, ".cell_contents")
                                  : object;
    KeptByVariable kept{std::string(variable.name),
                        heap_.type_of(value == kNoObject ? object : value).name,
                        node == 0 ? heap_.size(object) : tree_.node(node).retained,
                        held_elsewhere_.contains(object)};
    // The event loop leads to a task, and so to all that it has.
    if (const uint32_t top = stack.coroutine == kNoObject ? 0 : nodes_.find(stack.coroutine)) {
      kept.shared = node != 0 && (node < top || node >= tree_.node(top).end);
    }
    if (!kept.shared && counted_.insert(object)) bytes += kept.retained;
    return kept;
  }

 private:
  const CollectedHeap& collected_;
  const Heap& heap_;
  const DominatorTree& tree_;
  ObjectSet held_elsewhere_;
  ObjectSet counted_;
  FlatMap<uint32_t> nodes_;
};

// An object that several stacks of a group share counts once.
StackGroup describe_group(std::span<const Stack* const> stacks, VariableSizes& scale,
                          SiteFinder& sites) {
  StackGroup group{stacks[0]->kind};
  for (const Stack* stack : stacks) group.ids.push_back(stack->id);
  for (size_t depth = 0; depth < stacks[0]->frames.size(); ++depth) {
    const StackFrame& first = stacks[0]->frames[depth];
    ShownFrame& frame = group.frames.emplace_back(
        ShownFrame{first.function, first.place, sites.text_of(first.place)});
    std::unordered_set<ObjectIndex> seen;
    for (const Stack* stack : stacks) {
      for (const StackFrame::Variable& variable :
           stack->frames[std::min(depth, stack->frames.size() - 1)].variables) {
        if (!seen.insert(variable.object).second) continue;
        KeptByVariable kept = scale.weigh(*stack, variable, group.bytes);
        // The values on an operand stack all have one name. Most are functions about to be called.
        if (variable.is_temporary && kept.shared) continue;
        const auto same = std::ranges::find_if(frame.variables, [&](const KeptByVariable& other) {
          return other.name == kept.name && (!variable.is_temporary || other.type == kept.type);
        });
        if (same == frame.variables.end()) {
          frame.variables.push_back(std::move(kept));
        } else {
          same->retained += kept.retained;
        }
      }
    }
    std::ranges::stable_sort(frame.variables, std::greater(), &KeptByVariable::retained);
  }
  return group;
}

}  // namespace

ThreadsReport list_stacks(HeapSession& session) {
  const Header& header = session.heap().header();
  const auto ended_process = [&](const Stack& stack) {
    return header.signal != 0 && stack.id == header.signal_thread;
  };
  const std::vector<Stack> stacks = all_stacks(session);
  std::vector<std::vector<const Stack*>> groups;
  std::unordered_map<uint64_t, size_t> by_signature;
  for (const Stack& stack : stacks) {
    const auto [entry, is_new] =
        by_signature.emplace(stack.signature() + (ended_process(stack) ? 1 : 0), groups.size());
    if (is_new) groups.emplace_back();
    groups[entry->second].push_back(&stack);
  }

  VariableSizes scale(session, stacks);
  ThreadsReport report{session.facts()};
  for (const std::vector<const Stack*>& group : groups) {
    report.stacks.emplace_back(describe_group(group, scale, session.sites())).ended_process =
        ended_process(*group[0]);
  }
  std::ranges::stable_sort(report.stacks, std::greater(), [](const StackGroup& group) {
    return std::pair(group.ended_process, group.bytes);
  });
  return report;
}

}  // namespace gcdump
