#include "analysis/scout.h"

namespace gcdump {

void Scout::learn(const Graph& graph, Node source, Arc arc) {
  if (arc != arc_in_place(graph, source, place_)) {
    place_ = arc - graph.arcs(source).from;
    streak_ = 0;
  }
  // The processor foresees a chain that lies in order.
  constexpr uint32_t kNear = 64;
  const Node target = graph.target(arc);
  if (std::max(source, target) - std::min(source, target) < kNear) return;
  // By now the walk has lost about as much time as a chart takes, so charts keep it linear.
  if (++streak_ >= std::max(kShortestStreak, graph.node_count() / 16)) chart(graph);
}

// Each pass doubles the distance, and none of its reads waits for another.
void Scout::chart(const Graph& graph) {
  charted_place_ = place_;
  streak_ = 0;
  asked_ = {};
  ahead_.clear();
  for (const Node node : graph.nodes()) {
    const bool ends = graph.arcs(node).size() == 0;
    ahead_.push_back(ends ? node : graph.target(arc_in_place(graph, node, place_)));
  }
  constexpr uint32_t kAhead = 64;
  const Node last = graph.node_count() - 1;
  BigVector<Node> doubled(graph.node_count());
  for (uint32_t distance = 1; distance < kDistance; distance *= 2) {
    for (const Node node : graph.nodes()) {
      prefetch(&ahead_[ahead_[std::min(node + kAhead, last)]]);
      doubled[node] = ahead_[ahead_[node]];
    }
    std::swap(ahead_, doubled);
  }
}

}  // namespace gcdump
