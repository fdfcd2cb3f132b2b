// Who alone keeps what alive.
#pragma once

#include "analysis/liveness/collected_heap.h"

namespace gcdump {

// An object dominates another if every path from outside the heap to the other goes through it.
// Garbage hangs from the root too, but its references to live objects do not count.
//
// About half of a heap is private values: strings, numbers and the like that have one holder. That
// holder dominates them, so they are weighed with it and their nodes are not stored.
class DominatorTree {
 public:
  using NodeIndex = uint32_t;
  struct TreeNode {
    ObjectIndex object;
    TypeIndex type;
    NodeIndex end;
    uint32_t retained_objects;  // these two include its own
    uint64_t retained;          // bytes
  };

  explicit DominatorTree(const CollectedHeap& collected);

  // Depth first, so a node's stored descendants are those from it to its `end`. Node 0 is the root,
  // and stands for no object.
  const BigVector<TreeNode>& stored_nodes() const { return nodes_; }
  // No object of their types refers to anything.
  const ObjectSet& private_values() const { return private_values_; }

  // These two know the nodes of private values as well.
  TreeNode node(NodeIndex index) const;
  // Of a stored node and its private values.
  uint64_t own_native_bytes(NodeIndex index) const {
    const ObjectIndex object = nodes_[index].object;
    uint64_t bytes = heap_.native_size(object);
    if (holds_native_value_.contains(object)) {
      for_each_private_value(object, [&](ObjectIndex value) { bytes += heap_.native_size(value); });
    }
    return bytes;
  }

  template <class Visit>
  void for_each_child(NodeIndex parent, Visit visit) const {
    if (parent >= nodes_.size()) return;
    for (NodeIndex child = parent + 1; child < nodes_[parent].end; child = nodes_[child].end)
      visit(child);
    if (parent == 0) return;
    for_each_private_value(nodes_[parent].object,
                           [&](ObjectIndex value) { visit(node_of_private_value(value)); });
  }

  NodeIndex node_of_private_value(ObjectIndex value) const {
    return static_cast<NodeIndex>(nodes_.size() + value);
  }
  template <class Visit>
  void for_each_private_value(ObjectIndex holder, Visit visit) const {
    for (const EdgeIndex edge : heap_.edges(holder)) {
      const ObjectIndex target = heap_.target(edge);
      if (!heap_.is_tracked(target) && private_values_.contains(target)) visit(target);
    }
  }

 private:
  BigVector<NodeIndex> lay_out(const CollectedHeap& collected);
  void weigh(IndexRange objects, const BigVector<NodeIndex>& places);
  void sum_subtrees();

  const Heap& heap_;
  ObjectSet private_values_;
  BigVector<TreeNode> nodes_;
  ObjectSet holds_native_value_;
};

}  // namespace gcdump
