#include "analysis/liveness/reachability.h"

#include "collector/marker.h"

namespace gcdump {

Reach find_reach(const Heap& heap, const Accounts& accounts) {
  Reach reach;
  Marker<Follow::kEveryReference> marker(heap, ObjectSet(heap.count()));
  for (const Root& root : heap.roots()) {
    if (is_program_root(root.record)) marker.mark(root.object);
  }
  marker.spread();
  reach.from_program = marker.marked().copy();

  for (const Root& root : heap.roots()) marker.mark(root.object);
  marker.spread();
  reach.from_roots = marker.marked().copy();

  accounts.held_outside.for_each([&](ObjectIndex object) { marker.mark(object); });
  marker.spread();
  reach.from_outside = marker.take();
  return reach;
}

}  // namespace gcdump
