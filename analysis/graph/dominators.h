// Lengauer and Tarjan's semidominators, and from them the dominators as nearest common ancestors.
#pragma once

#include "analysis/graph/depth_first_tree.h"

namespace gcdump {

// By number, the nearest other that is on every path to it from the root.
BigVector<DepthFirstTree::Number> find_dominators(BigVector<DepthFirstTree::Number> parents,
                                                  BigVector<DepthFirstTree::CrossEdge> cross_edges);

}  // namespace gcdump
