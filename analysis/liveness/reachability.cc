#include "analysis/liveness/reachability.h"

#include "collector/marker.h"

namespace gcdump {

Reachability find_reachability(const Heap& heap, const ExternalRefcounts& external) {
  Reachability reach;
  Marker<Follow::kEveryReference> marker(heap, ObjectSet(heap.count()));
  for (const Root& root : heap.roots()) {
    if (is_program_root(root.record)) marker.mark(root.object);
  }
  marker.spread(&external.leaves);
  reach.from_program = marker.marked().copy();

  for (const Root& root : heap.roots()) marker.mark(root.object);
  marker.spread(&external.leaves);
  reach.from_roots = marker.marked().copy();

  external.held_outside.for_each([&](ObjectIndex object) { marker.mark(object); });
  marker.spread(&external.leaves);
  reach.from_outside = marker.take();
  return reach;
}

}  // namespace gcdump
