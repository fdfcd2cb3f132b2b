#include "analysis/graph/giant_component.h"

#include <algorithm>

namespace gcdump {
namespace {

// In a giant component every node is a few steps from every other. Part of one serves too, so the
// sweeps may stop at any time.
constexpr int kMostSweeps = 32;
constexpr uint32_t kPivotsToTry = 4;

bool has_arc_into(const Graph& graph, Node node, const NodeSet& set) {
  bool any = false;
  for (const Arc arc : graph.arcs(node)) any |= set.contains(graph.target(arc));
  return any;
}

NodeSet sweep_forward(const Graph& graph, Node pivot) {
  NodeSet reached(graph.node_count());
  NodeSet entered(graph.node_count());
  reached.insert(pivot);
  for (int sweep = 0; sweep < kMostSweeps && !entered.contains_all(reached); ++sweep) {
    reached.for_each_not_in(entered, [&](Node node) {
      for (const Arc arc : graph.arcs(node)) reached.insert_if(graph.target(arc), true);
    });
  }
  return reached;
}

// Those of `candidates` that lead to the pivot. Sweeping down climbs a tree in one go, and sweeping
// up descends it. Each round reads all the nodes that are left, so it must find a fair share.
NodeSet sweep_back(const Graph& graph, Node pivot, NodeSet candidates) {
  NodeSet leading(graph.node_count());
  leading.insert(pivot);
  const auto try_node = [&](Node node) {
    leading.insert_if(node, has_arc_into(graph, node, leading));
  };
  const size_t all = candidates.count();
  size_t known = 1;
  for (int sweeps = 0; sweeps < kMostSweeps; sweeps += 2) {
    candidates.erase_all(leading);
    candidates.for_each_descending(try_node);
    candidates.erase_all(leading);
    candidates.for_each(try_node);
    const size_t before = std::exchange(known, leading.count());
    const size_t left = all - known;
    if ((known - before) * 4 <= std::min(before, left) || left < all / 64) break;
  }
  return leading;
}

void link_in_ring(Graph& graph, const NodeSet& members) {
  Node previous = 0;
  members.for_each([&](Node node) { previous = node; });
  members.for_each([&](Node node) {
    for (const Arc arc : graph.arcs(node)) {
      if (members.contains(graph.target(arc))) graph.set_target(arc, previous);
    }
    previous = node;
  });
}

}  // namespace

void straighten_giant_component(Graph& graph) {
  if (graph.arc_count() == 0) return;
  for (uint32_t attempt = 1; attempt <= kPivotsToTry; ++attempt) {
    const Node pivot = graph.target(graph.arc_count() / (kPivotsToTry + 1) * attempt);
    NodeSet reached = sweep_forward(graph, pivot);
    if (reached.count() < graph.node_count() / 8) continue;
    const NodeSet members = sweep_back(graph, pivot, std::move(reached));
    // The ring needs an arc from each member to another. All but the pivot were found by one.
    if (has_arc_into(graph, pivot, members)) link_in_ring(graph, members);
    return;
  }
}

}  // namespace gcdump
