#include "analysis/commands/top.h"

#include <algorithm>
#include <queue>
#include <tuple>
#include <unordered_set>

#include "analysis/retention/shortest_paths.h"
#include "support/background.h"

namespace gcdump {
namespace {

// The useful owner is the cache, not the module or class that holds it, nor each item that it
// holds.
class OwnerPicker {
 public:
  OwnerPicker(const CollectedHeap& collected, const DominatorTree& tree)
      : collected_(collected), tree_(tree), namespaces_(collected.heap.count()) {
    for (const Root& root : collected.heap.roots()) {
      if (root.record.kind == "modules") namespaces_.insert(root.object);
    }
    for (const Note& note : collected.heap.notes()) {
      const Role role = collected.vocabulary.role(note.object);
      if (role != Role::kModule && role != Role::kClass) continue;
      namespaces_.insert(note.object);
      const ObjectIndex globals = collected.vocabulary.follow(note.object, ".__dict__");
      if (globals != kNoObject) namespaces_.insert(globals);
    }
  }

  std::vector<uint32_t> pick(size_t most) {
    std::vector<uint32_t> picked;
    offer_children(0);
    while (!queue_.empty() && picked.size() < most) {
      const uint32_t node = queue_.top().second;
      queue_.pop();
      if (namespaces_.contains(tree_.node(node).object)) {
        offer_children(node);
      } else if (const uint32_t inner = innermost(node); inner != node) {
        offer(inner);
        settled_.insert(inner);
      } else {
        picked.push_back(node);
      }
    }
    return picked;
  }

 private:
  void offer(uint32_t node) {
    const DominatorTree::TreeNode entry = tree_.node(node);
    if (entry.object < collected_.heap.defined_count()) queue_.emplace(entry.retained, node);
  }

  void offer_children(uint32_t node) {
    tree_.for_each_child(node, [&](uint32_t child) { offer(child); });
  }

  // Goes down while one child is nearly all of the node, but not along a chain of one class.
  uint32_t innermost(uint32_t start) const {
    if (settled_.contains(start)) return start;
    constexpr size_t kDeepest = 12;
    const auto object_of = [&](uint32_t node) { return tree_.node(node).object; };
    const auto type_of = [&](uint32_t node) { return tree_.node(node).type; };
    std::vector<uint32_t> descent = {start};
    while (descent.size() < kDeepest && !namespaces_.contains(object_of(descent.back()))) {
      const uint64_t whole = tree_.node(descent.back()).retained;
      uint32_t main_part = 0;
      tree_.for_each_child(descent.back(), [&](uint32_t child) {
        if (tree_.node(child).retained > whole - whole / 10) main_part = child;
      });
      if (main_part == 0) break;
      const bool instance = collected_.vocabulary.role(object_of(main_part)) == Role::kInstance;
      for (const uint32_t earlier : descent) {
        if (instance && type_of(earlier) == type_of(main_part)) return earlier;
      }
      descent.push_back(main_part);
    }
    const size_t last = descent.size() - 1;
    const bool is_part_of_owner =
        last > 0 && (collected_.vocabulary.is_structure(object_of(descent[last])) ||
                     collected_.vocabulary.follow(object_of(descent[last - 1]), ".__dict__") ==
                         object_of(descent[last]));
    return descent[is_part_of_owner ? last - 1 : last];
  }

  const CollectedHeap& collected_;
  const DominatorTree& tree_;
  ObjectSet namespaces_;
  std::priority_queue<std::pair<uint64_t, uint32_t>> queue_;
  std::unordered_set<uint32_t> settled_;
};

// Owners do not overlap, so all of these together take one pass.
uint64_t native_bytes_below(const Heap& heap, const DominatorTree& tree, uint32_t top) {
  if (top >= tree.stored_nodes().size()) return heap.native_size(tree.node(top).object);
  uint64_t bytes = 0;
  for (uint32_t node = top; node < tree.node(top).end; ++node) bytes += tree.own_native_bytes(node);
  return bytes;
}

}  // namespace

std::vector<TypeTotals> total_by_type(const CollectedHeap& collected, const DominatorTree& tree) {
  const Heap& heap = collected.heap;
  std::vector<TypeTotals> totals(heap.types().size());
  for (const ObjectIndex object : heap.defined()) {
    if (collected.vocabulary.is_structure(object)) continue;
    TypeTotals& total = totals[collected.vocabulary.canonical(heap.object(object).type)];
    ++total.count;
    total.bytes += heap.size(object);
    total.native_bytes += heap.native_size(object);
    if (tree.private_values().contains(object)) total.retained += heap.size(object);
  }
  // An instance inside another of its type is already counted in that one's retained size.
  std::vector<uint32_t> counted_until(totals.size());
  const auto& nodes = tree.stored_nodes();
  for (uint32_t node = 1; node < nodes.size(); ++node) {
    const TypeIndex type = collected.vocabulary.canonical(nodes[node].type);
    if (node < counted_until[type]) continue;
    totals[type].retained += nodes[node].retained;
    counted_until[type] = nodes[node].end;
  }

  for (size_t type = 0; type < totals.size(); ++type) totals[type].name = heap.types()[type].name;
  std::erase_if(totals, [](const TypeTotals& total) { return total.count == 0; });
  std::sort(totals.begin(), totals.end(), [](const TypeTotals& a, const TypeTotals& b) {
    return std::tie(b.retained, b.count, a.name) < std::tie(a.retained, a.count, b.name);
  });
  return totals;
}

TopReport top(HeapSession& session, size_t most_owners) {
  const CollectedHeap& collected = session.collected();
  const DominatorTree& tree = session.dominators();
  auto totals = in_background([&] { return total_by_type(collected, tree); });
  const std::vector<uint32_t> picked = OwnerPicker(collected, tree).pick(most_owners);
  std::vector<ObjectIndex> objects;
  objects.reserve(picked.size());
  for (const uint32_t node : picked) objects.push_back(tree.node(node).object);

  const ShortestPaths paths(collected, ObjectSet::of(objects, collected.heap.count()));
  const std::vector<ShortestPaths::Position> positions = paths.positions_of(objects);
  TopReport report{.heap = session.facts(), .types = totals.get()};
  for (size_t at = 0; at < picked.size(); ++at) {
    const DominatorTree::TreeNode node = tree.node(picked[at]);
    const Path path = paths.path_to(positions[at]);
    report.owners.push_back(
        {.id = collected.heap.id(node.object),
         .bytes = collected.heap.size(node.object),
         .retained = node.retained,
         .retained_objects = node.retained_objects,
         .retained_native = native_bytes_below(collected.heap, tree, picked[at]),

         .path = path});
  }
  return report;
}

}  // namespace gcdump
