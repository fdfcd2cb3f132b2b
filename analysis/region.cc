#include "analysis/region.h"

#include <numeric>

namespace gcdump {
namespace {

// Links `objects`, whose nodes are their places in that list.
Graph link(const Survey& survey, const BigVector<ObjectIndex>& objects, BigVector<Node>& nodes,
           BigVector<EdgeIndex>* edges) {
  const Heap& heap = survey.heap;
  for (Node node = 0; node < objects.size(); ++node) nodes[objects[node]] = node;
  Graph graph;
  for (const ObjectIndex object : objects) {
    for (const EdgeIndex edge : heap.edges(object)) {
      if (survey.reachable.contains(heap.target(edge))) continue;
      graph.add_arc(nodes[heap.target(edge)]);
      if (edges != nullptr) edges->push_back(edge);
    }
    graph.close_node();
  }
  return graph;
}

// Older generations first; within one, list order is the order of creation.
BigVector<ObjectIndex> unreachable_by_age(const Survey& survey) {
  const Heap& heap = survey.heap;
  BigVector<ObjectIndex> found;
  for (const ObjectIndex object : heap.all()) {
    if (!survey.reachable.contains(object)) found.push_back(object);
  }
  BigVector<ObjectIndex> sorted;
  for (const Generation generation : {Generation::kPermanent, Generation::kOld, Generation::kMiddle,
                                      Generation::kYoung, Generation::kUntracked}) {
    for (const ObjectIndex object : found) {
      if (heap.object(object).in(generation)) sorted.push_back(object);
    }
  }
  return sorted;
}

}  // namespace

Region::Region(const Survey& survey) {
  const BigVector<ObjectIndex> by_age = unreachable_by_age(survey);
  BigVector<Node> nodes(survey.heap.count());
  {
    Components components;
    components.find(link(survey, by_age, nodes, nullptr), [](Arc) { return true; });
    // A counting sort, which leaves each component's end where the next one's start is wanted.
    starts_.grow_to(components.count() + 2);
    for (Node node = 0; node < by_age.size(); ++node) ++starts_[components.of(node) + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    objects_.grow_to(by_age.size());
    for (Node node = 0; node < by_age.size(); ++node) {
      objects_[starts_[components.of(node) + 1]++] = by_age[node];
    }
    starts_.pop_back();
  }
  graph_ = link(survey, objects_, nodes, &edges_);
}

}  // namespace gcdump
