// The dominator tree, looked up by object.
#pragma once

#include "analysis/retention/dominator_tree.h"

namespace gcdump {

class RetainedSizes {
 public:
  RetainedSizes(const Heap& heap, const DominatorTree& tree);

  // What would be freed with the object, itself included.
  uint64_t bytes(ObjectIndex object) const { return tree_.node(nodes_[object]).retained; }
  uint64_t objects(ObjectIndex object) const { return tree_.node(nodes_[object]).retained_objects; }
  // The nearest object that every path to this one goes through, or kNoObject.
  ObjectIndex dominator(ObjectIndex object) const { return dominators_[object]; }
  bool retains(ObjectIndex holder, ObjectIndex object) const;

  // Those whose dominator is `holder`.
  template <class Visit>
  void for_each_dominated(ObjectIndex holder, Visit visit) const {
    tree_.for_each_child(nodes_[holder], [&](uint32_t child) { visit(tree_.node(child).object); });
  }

 private:
  const DominatorTree& tree_;
  BigVector<DominatorTree::NodeIndex> nodes_;
  BigVector<ObjectIndex> dominators_;
};

}  // namespace gcdump
