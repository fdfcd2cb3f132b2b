// The heap as a tree of paths, in which each byte is counted once, for a profile viewer.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/path.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// The objects whose shortest paths read the same, and what is too small to have a node below them.
struct ProfileNode {
  uint32_t parent;  // an earlier node, or kNoIndex
  Path path;        // without indexes and keys
  uint64_t count = 0;
  uint64_t bytes = 0;
};

std::vector<ProfileNode> profile_by_path(HeapSession& session);

}  // namespace gcdump
