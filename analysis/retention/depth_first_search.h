// A depth-first search of the whole heap.
#pragma once

#include "analysis/graph/depth_first_tree.h"
#include "analysis/liveness/collected_heap.h"

namespace gcdump {

// Its nodes are objects. The root stands for none, and holds what is held from outside and the
// entries of what is unreachable. References from unreachable objects to reachable ones do not
// count. `left_out` are untracked leaves.
DepthFirstTree search_depth_first(const CollectedHeap& collected, const ObjectSet& left_out);

}  // namespace gcdump
