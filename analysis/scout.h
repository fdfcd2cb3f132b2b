// Asks ahead for the nodes of a long chain that lies scattered in memory.
#pragma once

#include <array>

#include "analysis/graph.h"

namespace gcdump {

// A walk down such a chain waits for memory at every step. But it mostly leaves each node by the
// arc in the same place, such as its `.next`. Once it has done so for long, the scout charts where
// that leads from every node. It only prefetches, so a wrong guess changes no result.
class Scout {
 public:
  // Before a walk of another graph.
  void forget() {
    ahead_.clear();
    streak_ = 0;
  }

  // The walk goes on from `source` by `arc`. It will want its own data on the nodes and arcs that
  // are passed to the callbacks.
  template <class PrefetchNode, class PrefetchArc>
  void follow(const Graph& graph, Node source, Arc arc, PrefetchNode prefetch_node,
              PrefetchArc prefetch_arc) {
    if (graph.node_count() < kShortestStreak) return;
    if (ahead_.empty() || arc != arc_in_place(graph, source, charted_place_)) {
      return learn(graph, source, arc);
    }
    const Node far = ahead_[graph.target(arc)];
    prefetch(&ahead_[far]);
    graph.prefetch_node(far);
    prefetch_node(far);
    // Where a node's arcs start is known only some steps after it was asked for.
    const Node nearer = std::exchange(asked_[steps_++ % asked_.size()], far);
    graph.prefetch_targets(nearer);
    prefetch_arc(graph.arcs(nearer).from);
  }

 private:
  static constexpr uint32_t kDistance = 16;
  static constexpr uint32_t kShortestStreak = 4096;

  // For a node with too few arcs, its last: an instance may lead on through its dict.
  static Arc arc_in_place(const Graph& graph, Node node, uint32_t place) {
    return graph.arcs(node).first(place + 1).to - 1;
  }
  void learn(const Graph& graph, Node source, Arc arc);
  void chart(const Graph& graph);

  uint32_t place_ = 0;
  uint32_t streak_ = 0;
  uint32_t charted_place_ = 0;
  BigVector<Node> ahead_;  // by node: where kDistance steps lead
  std::array<Node, kDistance / 2> asked_{};
  uint32_t steps_ = 0;
};

}  // namespace gcdump
