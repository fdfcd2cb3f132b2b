#include "analysis/index/retained_sizes.h"

namespace gcdump {

RetainedSizes::RetainedSizes(const Heap& heap, const DominatorTree& tree)
    : tree_(tree), nodes_(heap.count()), dominators_(heap.count(), kNoObject) {
  constexpr uint32_t kAhead = 32;
  const BigVector<DominatorTree::TreeNode>& stored = tree.stored_nodes();
  const auto count = static_cast<uint32_t>(stored.size());
  BigVector<uint32_t> above(1);
  for (uint32_t node = 1; node < count; ++node) {
    const ObjectIndex coming = stored[std::min(node + kAhead, count - 1)].object;
    prefetch(&nodes_[coming]);
    prefetch(&dominators_[coming]);
    while (stored[above.back()].end <= node) above.pop_back();
    nodes_[stored[node].object] = node;
    dominators_[stored[node].object] = stored[above.back()].object;
    above.push_back(node);
  }
  for (const ObjectIndex holder : heap.defined()) {
    tree.for_each_private_value(holder, [&](ObjectIndex value) {
      nodes_[value] = tree.node_of_private_value(value);
      dominators_[value] = holder;
    });
  }
}

bool RetainedSizes::retains(ObjectIndex holder, ObjectIndex object) const {
  if (tree_.private_values().contains(holder)) return holder == object;
  const uint32_t node =
      nodes_[tree_.private_values().contains(object) ? dominators_[object] : object];
  return IndexRange{nodes_[holder], tree_.node(nodes_[holder]).end}.contains(node);
}

}  // namespace gcdump
