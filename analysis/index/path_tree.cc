#include "analysis/index/path_tree.h"

namespace gcdump {

PathTree::PathTree(const PathPatterns& patterns)
    : patterns_(patterns),
      positions_(patterns.collected().heap.count()),
      bytes_(patterns.paths().visits().size()) {
  constexpr uint32_t kAhead = 32;
  const Heap& heap = patterns.collected().heap;
  const BigVector<ShortestPaths::Visit>& visits = patterns.paths().visits();
  for (auto position = static_cast<uint32_t>(visits.size()); position-- > 0;) {
    const ObjectIndex coming = visits[position - std::min(position, kAhead)].object;
    prefetch(&heap.object(coming));
    prefetch(&positions_[coming]);
    const ShortestPaths::Visit& visit = visits[position];
    positions_[visit.object] = position;
    bytes_[position] += heap.size(visit.object);
    if (visit.parent != ShortestPaths::kNoParent) bytes_[visit.parent] += bytes_[position];
  }
}

}  // namespace gcdump
