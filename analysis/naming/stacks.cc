#include "analysis/naming/stacks.h"

#include <algorithm>
#include <unordered_map>

#include "support/interned.h"
#include "support/stable_hash.h"

namespace gcdump {
namespace {

constexpr size_t kDeepestAwait = 1000;

}  // namespace

const StackFrame& Stack::own_frame() const {
  const auto own = std::ranges::find_if(
      frames, [](const StackFrame& frame) { return is_own_code(frame.place.file); });
  return own == frames.end() ? frames.front() : *own;
}

uint64_t Stack::signature() const {
  auto hash = static_cast<uint64_t>(kind);
  for (const StackFrame& frame : frames)
    hash = mix_bits(hash + frame.place.line, stable_hash(frame.place.file));
  return hash;
}

std::vector<Stack> running_stacks(const Heap& heap) {
  std::vector<Stack> stacks;
  std::unordered_map<uint64_t, size_t> by_id;
  const RootRecord* last = nullptr;
  for (const auto& [object, root] : heap.roots()) {
    if (root.kind != "frame") continue;
    const auto [entry, is_new] = by_id.emplace(root.thread, stacks.size());
    if (is_new)
      stacks.push_back({root.greenlet ? StackKind::kGreenlet : StackKind::kThread, root.thread});
    std::vector<StackFrame>& frames = stacks[entry->second].frames;
    // The root of a temporary has the line of its own expression, and may come long after its
    // frame.
    const Reference reference = Reference::parse(root.name);
    const bool is_temporary = reference.is_temporary();
    const StackFrame::Variable variable{intern(is_temporary ? root.name : reference.name),
                                        is_temporary, object};
    if (is_temporary && root.depth < frames.size()) {
      frames[root.depth].variables.push_back(variable);
      continue;
    }
    const auto position = [](const RootRecord& each) {
      return std::tie(each.thread, each.depth, each.label, each.line);
    };
    if (last == nullptr || position(*last) != position(root))
      frames.push_back({root.label, {root.file, root.line}});
    if (is_temporary || reference.kind == Reference::Kind::kLocal)
      frames.back().variables.push_back(variable);
    last = &root;
  }
  return stacks;
}

Stack stack_of_task(const Vocabulary& vocabulary, ObjectIndex task) {
  const Heap& heap = vocabulary.heap();

  Stack stack{
      StackKind::kTask,
      heap.id(task),
      {},
      vocabulary.attribute(task, "_fut_waiter"),
      vocabulary.role(task) == Role::kGenerator ? task : vocabulary.attribute(task, "_coro")};
  ObjectIndex coroutine = stack.coroutine;
  while (coroutine != kNoObject && heap.note(coroutine).line != 0 &&
         stack.frames.size() < kDeepestAwait) {
    const Note note = heap.note(coroutine);
    StackFrame& frame =
        stack.frames.emplace_back(StackFrame{std::string(heap.strings()[note.label]),
                                             {std::string(heap.strings()[note.file]), note.line}});
    ObjectIndex inner = kNoObject;
    const auto read = [&](ObjectIndex holder) {
      for (const EdgeIndex edge : heap.edges(holder)) {
        if (vocabulary.kind(edge) == Reference::Kind::kLocal)
          frame.variables.push_back({vocabulary.reference(edge).name, false, heap.target(edge)});
        if (vocabulary.link(edge) == Link::kOperand &&
            vocabulary.role(heap.target(edge)) == Role::kGenerator)
          inner = heap.target(edge);
      }
    };
    read(coroutine);
    // Up to 3.10 its frame is an object of its own.
    for (const EdgeIndex edge : heap.edges(coroutine)) {
      if (vocabulary.link(edge) == Link::kOwnFrame) read(heap.target(edge));
    }
    coroutine = inner;
  }
  std::ranges::reverse(stack.frames);
  return stack;
}

}  // namespace gcdump
