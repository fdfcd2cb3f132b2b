// Spares the search for components its slowest case: one that is huge and linked at random.
#pragma once

#include "analysis/graph/graph.h"

namespace gcdump {

// A depth-first search of such a tangle waits for memory at every step. This finds most of it with
// a few sweeps instead, and turns the arcs within it into a ring in the order of memory. Each node
// still leads to the same nodes, so the components stay the same.
void straighten_tangle(Graph& graph);

}  // namespace gcdump
