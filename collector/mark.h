#pragma once

#include <array>

#include "collector/object_stack.h"
#include "loader/heap.h"

namespace gcdump {

// Calls `follow(edge)` for each edge of each object on `stack`, until the stack is empty, and
// `follow` may push more. Objects go in batches, so that their cache misses overlap:
// `prefetch_target(edge)` should ask for whatever `follow` will read.
template <class PrefetchTarget, class Follow>
void drain(const Heap& heap, ObjectStack& stack, PrefetchTarget prefetch_target, Follow follow) {
  constexpr size_t kBatch = 256;
  constexpr uint32_t kEdgesAhead = 16;
  std::array<ObjectIndex, kBatch> objects;
  std::array<IndexRange, kBatch> edges;
  while (!stack.empty()) {
    size_t count = 0;
    for (; count < kBatch && !stack.empty(); ++count) {
      objects[count] = stack.pop();
      prefetch(&heap.object(objects[count]));
      prefetch(&heap.object(objects[count] + 1));
    }
    for (size_t at = 0; at < count; ++at) {
      edges[at] = heap.edges(objects[at]);
      heap.prefetch_edge(edges[at].from);
    }
    for (size_t at = 0; at < count; ++at) {
      const IndexRange first{edges[at].from,
                             edges[at].from + std::min(edges[at].size(), kEdgesAhead)};
      for (const EdgeIndex edge : first) prefetch_target(edge);
    }
    for (size_t at = 0; at < count; ++at) {
      for (const EdgeIndex edge : edges[at]) follow(edge);
    }
  }
}

}  // namespace gcdump
