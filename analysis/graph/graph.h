// A directed graph in two arrays, of nodes and of the arcs between them.
#pragma once

#include <algorithm>
#include <cstdint>

#include "support/containers/big_vector.h"
#include "support/containers/index_set.h"

namespace gcdump {

using Node = uint32_t;
using Arc = uint32_t;
using NodeSet = IndexSet;

// Built node by node: add a node's arcs, then close it.
class Graph {
 public:
  Graph() { first_.push_back(0); }

  void add_arc(Node target) { targets_.push_back(target); }
  void close_node() { first_.push_back(arc_count()); }
  void clear() {
    first_.shrink_to(1);
    targets_.clear();
  }
  void set_target(Arc arc, Node target) { targets_[arc] = target; }
  // Replaces each target by its entry in `nodes`.
  void translate_targets(const BigVector<Node>& nodes) {
    for (const Arc arc : arcs()) {
      prefetch(&nodes[target_ahead_of(arc)]);
      targets_[arc] = nodes[targets_[arc]];
    }
  }

  Node node_count() const { return static_cast<Node>(first_.size() - 1); }
  Arc arc_count() const { return static_cast<Arc>(targets_.size()); }
  IndexRange nodes() const { return {0, node_count()}; }
  IndexRange arcs() const { return {0, arc_count()}; }
  IndexRange arcs(Node node) const { return {first_[node], first_[node + 1]}; }
  Node target(Arc arc) const { return targets_[arc]; }

  // A large graph does not fit in the cache, so its walks say what they will want.
  void prefetch_node(Node node) const { prefetch(&first_[node]); }
  void prefetch_targets(Node node) const { prefetch(targets_.data() + first_[node]); }

  // For a scan of the arcs in order: one that it will soon meet.
  Arc ahead_of(Arc arc) const { return std::min(arc + 48, arc_count() - 1); }
  Node target_ahead_of(Arc arc) const { return targets_[ahead_of(arc)]; }
  // For a queue, of which `node_at(n)` is n places from the front. Finding a node's targets takes
  // three reads that wait for each other, so each is asked for at its own distance.
  template <class NodeAt, class PrefetchTarget>
  void prefetch_queue(size_t length, NodeAt node_at, PrefetchTarget prefetch_target) const {
    constexpr uint32_t kStride = 12;
    if (length <= size_t{3} * kStride) return;
    prefetch_node(node_at(3 * kStride));
    prefetch_targets(node_at(2 * kStride));
    for (const Arc arc : arcs(node_at(kStride)).first(kStride)) prefetch_target(targets_[arc]);
  }

 private:
  BigVector<Arc> first_;
  BigVector<Node> targets_;
};

}  // namespace gcdump
