// Spares the search for strongly connected components its slowest case: a giant one, linked at
// random.
#pragma once

#include "analysis/graph/graph.h"

namespace gcdump {

// A depth-first search of such a component waits for memory at every step. This finds most of it
// with a few sweeps instead, and turns the arcs within it into a ring in the order of memory. Each
// node still leads to the same nodes, so the components stay the same.
void straighten_giant_component(Graph& graph);

}  // namespace gcdump
