// Lengauer and Tarjan's semidominators, and from them the dominators as nearest common ancestors.
#pragma once

#include "analysis/retention/depth_first_search.h"

namespace gcdump {

// By number, the nearest other that is on every path to it from the root.
BigVector<SearchTree::Number> find_dominators(BigVector<SearchTree::Number> parents,
                                              BigVector<SearchTree::CrossEdge> cross_edges);

}  // namespace gcdump
