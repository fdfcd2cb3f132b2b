#include "analysis/naming/stacks.h"

#include <algorithm>
#include <unordered_map>

#include "formats/labels.h"

namespace gcdump {
namespace {

constexpr std::string_view kLocalPrefix = "local ";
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
      stacks.push_back(
          {root.greenlet ? Stack::Kind::kGreenlet : Stack::Kind::kThread, root.thread});
    std::vector<StackFrame>& frames = stacks[entry->second].frames;
    // Such a root has the line of its own expression, and may come long after its frame.
    const bool is_temporary = is_temporary_name(root.name);
    if (is_temporary && root.depth < frames.size()) {
      frames[root.depth].variables.push_back({root.name, object});
      continue;
    }
    const auto position = [](const RootRecord& each) {
      return std::tie(each.thread, each.depth, each.label, each.line);
    };
    if (last == nullptr || position(*last) != position(root))
      frames.push_back({root.label, {root.file, root.line}});
    if (root.name.starts_with(kLocalPrefix))
      frames.back().variables.push_back({root.name.substr(kLocalPrefix.size()), object});
    if (is_temporary) frames.back().variables.push_back({root.name, object});
    last = &root;
  }
  return stacks;
}

Stack stack_of_task(const Vocabulary& vocabulary, ObjectIndex task) {
  const Heap& heap = vocabulary.heap();
  const auto attribute = [&](std::string_view name) {
    const ObjectIndex direct = vocabulary.follow(task, "." + std::string(name));
    return direct != kNoObject ? direct
                               : vocabulary.follow(vocabulary.follow(task, ".__dict__"),
                                                   "['" + std::string(name) + "']");
  };
  Stack stack{Stack::Kind::kTask,
              heap.id(task),
              {},
              attribute("_fut_waiter"),
              vocabulary.role(task) == Role::kGenerator ? task : attribute("_coro")};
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
        const std::string name = heap.edge_text(edge);
        if (name.starts_with(kLocalPrefix))
          frame.variables.push_back({name.substr(kLocalPrefix.size()), heap.target(edge)});
        if (name == kOperandName && vocabulary.role(heap.target(edge)) == Role::kGenerator)
          inner = heap.target(edge);
      }
    };
    read(coroutine);
    // Up to 3.10 its frame is an object of its own.
    for (const EdgeIndex edge : heap.edges(coroutine)) {
      if (vocabulary.edge_role(edge) == EdgeRole::kOwnFrame) read(heap.target(edge));
    }
    coroutine = inner;
  }
  std::ranges::reverse(stack.frames);
  return stack;
}

}  // namespace gcdump
