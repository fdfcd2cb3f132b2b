// Asks ahead for what a walk along a queue of objects will read.
#pragma once

#include "analysis/liveness/collected_heap.h"

namespace gcdump {

// `object_at(n)` is n places from the front, and the walk looks each target up in `set`. Each read
// that waits for another is asked for at its own distance.
template <class ObjectAt>
void prefetch_queue(const CollectedHeap& collected, size_t length, ObjectAt object_at,
                    const ObjectSet& set) {
  constexpr uint32_t kStride = 24;
  if (length <= size_t{4} * kStride) return;
  const Heap& heap = collected.heap;
  const ObjectSet& leaves = collected.external.leaves;
  leaves.prefetch_bit(object_at(4 * kStride));
  if (const ObjectIndex far = object_at(3 * kStride); !leaves.contains(far)) {
    heap.prefetch_object(far);
  }
  if (const ObjectIndex nearer = object_at(2 * kStride); !leaves.contains(nearer)) {
    heap.prefetch_edge(heap.object(nearer).first_edge);
  }
  if (const ObjectIndex nearest = object_at(kStride); !leaves.contains(nearest)) {
    for (const EdgeIndex edge : heap.edges(nearest).first(kStride)) {
      set.prefetch_bit(heap.target(edge));
    }
  }
}

}  // namespace gcdump
