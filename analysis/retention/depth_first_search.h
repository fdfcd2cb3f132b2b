// A depth-first search of the whole heap, which is what dominators are found from.
#pragma once

#include "analysis/liveness/collected_heap.h"

namespace gcdump {

// Objects are numbered as the search meets them. Number 0 is a root that stands for no object, and
// holds what is held from outside and the entries of what is unreachable.
struct SearchTree {
  using Number = uint32_t;
  // A reference to what the search had already met.
  struct CrossEdge {
    Number source;
    Number target;
  };

  BigVector<ObjectIndex> objects;  // by number
  BigVector<Number> parents;       // by number
  BigVector<CrossEdge> cross_edges;
};

// References from unreachable objects to reachable ones do not count. `left_out` are untracked
// leaves.
SearchTree search_depth_first(const Survey& survey, const ObjectSet& left_out);

}  // namespace gcdump
