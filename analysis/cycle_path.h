#pragma once

#include <vector>

#include "analysis/cycle_groups.h"

namespace gcdump {

// Finds short ways round the cycles of one region.
class CyclePaths {
 public:
  explicit CyclePaths(const CycleGroups& cycles)
      : cycles_(cycles), region_(cycles.region()), came_by_(region_.graph().node_count()) {}

  // Once round the group's example, through its best cut and starting there. A hidden cycle's path
  // also goes through a reference that the collector does not see.
  std::vector<Step> round(const CycleGroup& group);

  // The shortest way from `source` by `arc` back to `source`, over nodes that pass `allowed`.
  template <class Allowed>
  std::vector<Step> round_through(Node source, Arc arc, Allowed allowed) {
    const Graph& graph = region_.graph();
    queue_.clear();
    const auto reach = [&](Node from, Arc by) {
      const Node node = graph.target(by);
      if (!allowed(node) || came_by_[node].reached) return;
      came_by_[node] = {from, by, true};
      queue_.push_back(node);
    };
    reach(source, arc);
    for (size_t at = 0; at < queue_.size() && !came_by_[source].reached; ++at) {
      for (const Arc next : graph.arcs(queue_[at])) reach(queue_[at], next);
    }
    return trace_back(source);
  }

 private:
  struct CameBy {
    Node node;
    Arc arc;
    bool reached;
  };

  std::vector<Step> trace_back(Node source);

  const CycleGroups& cycles_;
  const Region& region_;
  BigVector<CameBy> came_by_;
  BigVector<Node> queue_;
};

}  // namespace gcdump
