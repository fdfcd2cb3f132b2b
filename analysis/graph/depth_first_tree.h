// The outcome of a depth-first search, which is what dominators are found from.
#pragma once

#include "analysis/graph/graph.h"

namespace gcdump {

// Nodes are numbered as the search meets them. Number 0 is the root.
struct DepthFirstTree {
  using Number = uint32_t;
  // A reference to what the search had already met.
  struct CrossEdge {
    Number source;
    Number target;
  };

  BigVector<Node> nodes;      // by number
  BigVector<Number> parents;  // by number
  BigVector<CrossEdge> cross_edges;
};

}  // namespace gcdump
