#include "analysis/retention/dominator_tree.h"

#include <algorithm>
#include <vector>

#include "analysis/graph/dominators.h"
#include "analysis/liveness/in_halves.h"
#include "analysis/retention/depth_first_search.h"

namespace gcdump {
namespace {

constexpr uint32_t kNodesAhead = 32;

ObjectSet find_private_values(const CollectedHeap& collected) {
  const auto type_of = [&](ObjectIndex object) {
    return collected.vocabulary.canonical(collected.heap.object(object).type);
  };
  std::vector<uint8_t> refers(collected.heap.types().size());
  collected.external.leaves.for_each_missing(
      [&](ObjectIndex object) { refers[type_of(object)] = 1; });
  ObjectSet values(collected.heap.count());
  collected.external.private_leaves.for_each([&](ObjectIndex object) {
    values.insert_if(object, !collected.heap.is_tracked(object) && refers[type_of(object)] == 0);
  });
  return values;
}

}  // namespace

DominatorTree::DominatorTree(const CollectedHeap& collected)
    : heap_(collected.heap),
      private_values_(find_private_values(collected)),
      holds_native_value_(heap_.count()) {
  const BigVector<NodeIndex> places = lay_out(collected);
  in_halves(heap_, [&](IndexRange half) { weigh(half, places); });
  sum_subtrees();
}

DominatorTree::TreeNode DominatorTree::node(NodeIndex index) const {
  if (index < nodes_.size()) return nodes_[index];
  const auto value = static_cast<ObjectIndex>(index - nodes_.size());
  return {value, heap_.object(value).type, index + 1, 1, heap_.size(value)};
}

// Gives each node its object and its end, and tells the node of each object that has one stored.
BigVector<DominatorTree::NodeIndex> DominatorTree::lay_out(const CollectedHeap& collected) {
  auto [objects, parents, cross_edges] = search_depth_first(collected, private_values_);
  const BigVector<DepthFirstTree::Number> dominators =
      find_dominators(std::move(parents), std::move(cross_edges));
  const auto count = static_cast<uint32_t>(objects.size());

  // A dominator is numbered below what it dominates, so one pass each way is enough.
  BigVector<uint32_t> spans(count, 1);
  for (uint32_t number = count - 1; number > 0; --number)
    spans[dominators[number]] += spans[number];
  nodes_.grow_to(count);
  nodes_[0] = {.object = kNoObject, .end = count};
  BigVector<NodeIndex> places(heap_.count());
  BigVector<NodeIndex>& next_child = spans;
  next_child[0] = 1;
  for (uint32_t number = 1; number < count; ++number) {
    prefetch(&places[objects[std::min(number + kNodesAhead, count - 1)]]);
    const NodeIndex place = places[objects[number]] = next_child[dominators[number]];
    nodes_[place] = {.object = objects[number], .end = place + spans[number]};
    next_child[dominators[number]] = nodes_[place].end;
    next_child[number] = place + 1;
  }
  return places;
}

// Goes in the heap's order, in which an object, its references and its values are read in a stream.
void DominatorTree::weigh(IndexRange objects, const BigVector<NodeIndex>& places) {
  for (const ObjectIndex object : objects) {
    if (private_values_.contains(object)) continue;
    prefetch(&nodes_[places[std::min(object + kNodesAhead, objects.to - 1)]].type);
    TreeNode& node = nodes_[places[object]];
    node.type = heap_.object(object).type;
    node.retained_objects = 1;
    node.retained = heap_.size(object);
    for_each_private_value(object, [&](ObjectIndex value) {
      ++node.retained_objects;
      node.retained += heap_.size(value);
      if (heap_.native_size(value) != 0) holds_native_value_.insert(object);
    });
  }
}

// With sums from each node to the last, that of a subtree is the difference of two.
void DominatorTree::sum_subtrees() {
  for (size_t node = nodes_.size() - 1; node > 0; --node) {
    nodes_[node - 1].retained_objects += nodes_[node].retained_objects;
    nodes_[node - 1].retained += nodes_[node].retained;
  }
  for (TreeNode& node : nodes_) {
    if (node.end == nodes_.size()) continue;
    node.retained_objects -= nodes_[node.end].retained_objects;
    node.retained -= nodes_[node.end].retained;
  }
}

}  // namespace gcdump
