// Who alone keeps what alive.
#pragma once

#include <vector>

#include "analysis/survey.h"

namespace gcdump {

// An object dominates another if every path from outside the heap to the other goes through it.
// Garbage hangs from the root too, but its references to live objects do not count.
class DominatorTree {
 public:
  // Nodes are numbered depth first, so a node's descendants are the numbers from it to its `end`.
  // Node 0 is the root, and stands for no object.
  struct TreeNode {
    ObjectIndex object;
    uint32_t end;
    uint64_t retained;  // bytes, its own included
  };

  explicit DominatorTree(const Survey& survey);

  const BigVector<TreeNode>& nodes() const { return nodes_; }

  template <class Visit>
  void for_each_child(uint32_t node, Visit visit) const {
    for (uint32_t child = node + 1; child < nodes_[node].end; child = nodes_[child].end)
      visit(child);
  }

 private:
  BigVector<TreeNode> nodes_;
};

}  // namespace gcdump
