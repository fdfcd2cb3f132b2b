#include "analysis/cycles/unreachable_graph.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "analysis/graph/giant_component.h"
#include "analysis/graph/strong_components.h"
#include "analysis/liveness/queue_prefetch.h"

namespace gcdump {
namespace {

// The graph of `objects`, whose nodes are their places in that list. Calls `on_arc(edge)` for each
// edge that becomes an arc.
template <class OnArc>
Graph graph_of(const CollectedHeap& collected, const BigVector<ObjectIndex>& objects,
               BigVector<Node>& nodes, OnArc on_arc) {
  const Heap& heap = collected.heap;
  ObjectSet members(heap.count());
  for (Node node = 0; node < objects.size(); ++node) {
    nodes[objects[node]] = node;
    members.insert(objects[node]);
  }

  Graph graph;
  for (size_t at = 0; at < objects.size(); ++at) {
    prefetch_queue(
        collected, objects.size() - at, [&](size_t ahead) { return objects[at + ahead]; }, members);
    for (const EdgeIndex edge : heap.edges(objects[at])) {
      if (!members.contains(heap.target(edge))) continue;
      graph.add_arc(heap.target(edge));
      on_arc(edge);
    }
    graph.close_node();
  }
  graph.translate_targets(nodes);
  return graph;
}

StrongComponents find_components(Graph graph) {
  constexpr Node kFitsInCache = 1 << 16;
  if (graph.node_count() > kFitsInCache) straighten_giant_component(graph);
  StrongComponents components;
  components.find(graph, [](Node, Arc) { return true; });
  return components;
}

// Older generations first; within one, list order is the order of creation.
BigVector<ObjectIndex> sort_by_age(const Heap& heap, const BigVector<ObjectIndex>& objects) {
  constexpr size_t kPlaces[] = {3, 2, 1, 0, 4};  // by Generation
  std::array<BigVector<ObjectIndex>, std::size(kPlaces)> lists;
  for (const ObjectIndex object : objects)
    lists[kPlaces[heap.object(object).generation]].push_back(object);
  BigVector<ObjectIndex> sorted;
  for (const auto& list : lists) std::copy(list.begin(), list.end(), sorted.extend(list.size()));
  return sorted;
}

}  // namespace

UnreachableGraph::UnreachableGraph(const CollectedHeap& collected) {
  const Heap& heap = collected.heap;
  // Leaves are on no cycle, so they need no search, and can come last in the order of the heap.
  BigVector<ObjectIndex> holders;
  BigVector<ObjectIndex> leaves;
  collected.reachable.for_each_missing([&](ObjectIndex object) {
    (collected.external.leaves.contains(object) ? leaves : holders).push_back(object);
  });
  holders = sort_by_age(heap, holders);
  BigVector<Node> nodes(heap.count());
  {
    const StrongComponents components =
        find_components(graph_of(collected, holders, nodes, [](EdgeIndex) {}));
    // A counting sort, which leaves each component's end where the next one's start is wanted.
    starts_.grow_to(components.count() + 2);
    for (Node node = 0; node < holders.size(); ++node) ++starts_[components.of(node) + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    objects_.grow_to(holders.size());
    for (Node node = 0; node < holders.size(); ++node) {
      objects_[starts_[components.of(node) + 1]++] = holders[node];
    }
    starts_.pop_back();
  }
  for (const ObjectIndex leaf : leaves) {
    objects_.push_back(leaf);
    starts_.push_back(static_cast<Node>(objects_.size()));
  }
  graph_ = graph_of(collected, objects_, nodes, [&](EdgeIndex edge) { edges_.push_back(edge); });
}

}  // namespace gcdump
