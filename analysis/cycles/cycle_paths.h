// The way round a cycle that a finding shows.
#pragma once

#include <vector>

#include "analysis/cycles/cycle_groups.h"

namespace gcdump {

// Finds short ways round the cycles of one unreachable graph.
class CyclePaths {
 public:
  explicit CyclePaths(const CycleGroups& cycles)
      : cycles_(cycles),
        unreachable_(cycles.unreachable()),
        reached_(unreachable_.graph().node_count()) {}

  // Once round the group's example, through its best cut and starting there. A hidden cycle's path
  // also goes through a reference that the collector does not see.
  std::vector<Step> round(const CycleGroup& group);

  // The shortest way from `source` by `arc` back to `source`, over nodes that pass `allowed`.
  template <class Allowed>
  std::vector<Step> round_through(Node source, Arc arc, Allowed allowed) {
    const Graph& graph = unreachable_.graph();
    queue_.clear();
    const auto reach = [&](uint32_t from, Arc by) {
      const Node node = graph.target(by);
      if (allowed(node) && reached_.insert(node)) queue_.push_back({node, by, from});
    };
    reach(kNoIndex, arc);
    for (uint32_t at = 0; at < queue_.size() && !reached_.contains(source); ++at) {
      graph.prefetch_queue(
          queue_.size() - at, [&](size_t ahead) { return queue_[at + ahead].node; },
          [&](Node target) { reached_.prefetch_bit(target); });
      for (const Arc next : graph.arcs(queue_[at].node)) reach(at, next);
    }
    return trace_back(source);
  }

 private:
  struct Visit {
    Node node;
    Arc by;
    uint32_t from;  // a place in the queue; kNoIndex for the first
  };

  std::vector<Step> trace_back(Node source);

  const CycleGroups& cycles_;
  const UnreachableGraph& unreachable_;
  NodeSet reached_;
  BigVector<Visit> queue_;
};

}  // namespace gcdump
