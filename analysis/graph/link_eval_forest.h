// The forest in which Lengauer and Tarjan's algorithm looks up semidominators.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "support/containers/big_vector.h"

namespace gcdump {

// A forest that grows by putting one tree under the root of another, and tells the least value on
// the way from a node to its root. This is Tarjan's link and eval with balancing. Without it, a
// query in a deep tree takes a logarithmic number of steps, each of which misses the cache.
//
// A tree is kept as a chain of shallow subtrees, the first of which has the real root.
class LinkEvalForest {
 public:
  // Node 0 stands for none. Each other node starts as a tree of its own.
  explicit LinkEvalForest(uint32_t count) : nodes_(count), chains_(count) {
    for (uint32_t node = 1; node < count; ++node) {
      nodes_[node].least = UINT32_MAX;
      chains_[node].size = 1;
    }
  }

  // Gives the root `node` its value, and puts it under the root `parent`.
  void link(uint32_t parent, uint32_t node, uint32_t value) {
    uint32_t top = absorb_greater(node, value);
    nodes_[top].least = value;
    chains_[parent].size += chains_[node].size;
    if (chains_[parent].size / 2 < chains_[node].size) std::swap(top, chains_[parent].next);
    for (; top != 0; top = chains_[top].next) nodes_[top].above = parent;
  }

  // UINT32_MAX for a root, which has no value yet.
  uint32_t least(uint32_t node) {
    if (nodes_[node].above == 0) return nodes_[node].least;
    for (uint32_t at = node; nodes_[nodes_[at].above].above != 0; at = nodes_[at].above) {
      path_.push_back(at);
    }
    while (!path_.empty()) {
      Member& lower = nodes_[path_.pop_back()];
      const Member& upper = nodes_[lower.above];
      lower = {upper.above, std::min(lower.least, upper.least)};
    }
    return std::min(nodes_[node].least, nodes_[nodes_[node].above].least);
  }

  void prefetch_node(uint32_t node) const { prefetch(&nodes_[node]); }
  void prefetch_above(uint32_t node) const { prefetch(&nodes_[nodes_[node].above]); }

 private:
  struct Member {
    uint32_t above;  // 0 at the top of a subtree
    uint32_t least;
  };
  // Of the top of a subtree.
  struct Chain {
    uint32_t next;
    uint32_t size;  // of this subtree and all that follow
  };

  // Makes one subtree of those at the start of a chain that `value` undercuts, and gives its top.
  uint32_t absorb_greater(uint32_t top, uint32_t value) {
    for (uint32_t next = 0; value < nodes_[next = chains_[top].next].least;) {
      const uint32_t after = chains_[next].next;
      if (uint64_t{chains_[top].size} + chains_[after].size >= uint64_t{2} * chains_[next].size) {
        nodes_[next].above = top;
        chains_[top].next = after;
      } else {
        chains_[next].size = chains_[top].size;
        top = nodes_[top].above = next;
      }
    }
    return top;
  }

  BigVector<Member> nodes_;
  BigVector<Chain> chains_;
  BigVector<uint32_t> path_;
};

}  // namespace gcdump
