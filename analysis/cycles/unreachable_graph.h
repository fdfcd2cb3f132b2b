// The part of a heap that nothing outside leads to, split into strongly connected components.
#pragma once

#include "analysis/graph/graph.h"
#include "analysis/liveness/collected_heap.h"
#include "analysis/naming/readable_paths.h"

namespace gcdump {

// Nodes are numbered component by component, holders before what they hold, and within one
// component by age.
class UnreachableGraph {
 public:
  explicit UnreachableGraph(const CollectedHeap& collected);

  const Graph& graph() const { return graph_; }
  ObjectIndex object(Node node) const { return objects_[node]; }
  EdgeIndex edge(Arc arc) const { return edges_[arc]; }
  Step step(Node source, Arc arc) const { return {object(source), edge(arc)}; }

  IndexRange components() const { return {0, static_cast<uint32_t>(starts_.size() - 1)}; }
  IndexRange members(uint32_t component) const {
    return {starts_[component], starts_[component + 1]};
  }

  // Calls `visit(arc)` for each arc from one member of a component to another.
  template <class Visit>
  void for_each_arc_within(IndexRange members, Node source, Visit visit) const {
    for (const Arc arc : graph_.arcs(source)) {
      if (graph_.target(arc) < members.to) visit(arc);
    }
  }
  // The same for each member in turn, as `visit(source, arc)`.
  template <class Visit>
  void for_each_inner_arc(IndexRange members, Visit visit) const {
    for (const Node node : members) {
      for_each_arc_within(members, node, [&](Arc arc) { visit(node, arc); });
    }
  }

 private:
  BigVector<ObjectIndex> objects_;
  BigVector<EdgeIndex> edges_;
  BigVector<Node> starts_;
  Graph graph_;
};

}  // namespace gcdump
