#include "analysis/commands/path_profile.h"

namespace gcdump {

std::vector<ProfileNode> profile_by_path(HeapSession& session) {
  // These keep a profile small enough for a viewer to draw.
  constexpr uint64_t kSmallestShare = 20'000;
  constexpr uint32_t kDeepest = 48;
  const PathPatterns& patterns = session.patterns();
  const BigVector<PathPattern>& all = patterns.all();
  const Heap& heap = session.heap();

  std::vector<uint64_t> below(all.size());
  for (size_t index = all.size(); index-- > 0;) {
    below[index] += all[index].bytes;
    if (all[index].parent != PathPattern::kNoParent) below[all[index].parent] += below[index];
  }

  std::vector<ProfileNode> nodes;
  std::vector<uint32_t> depths;
  std::vector<uint32_t> node_of(all.size());
  for (size_t index = 0; index < all.size(); ++index) {
    const PathPattern& pattern = all[index];
    const bool is_start = pattern.parent == PathPattern::kNoParent;
    const uint32_t parent = is_start ? kNoIndex : node_of[pattern.parent];
    node_of[index] = parent;
    if (is_start ||
        (!pattern.is_compiled && below[index] >= heap.total_size() / kSmallestShare &&
         depths[parent] < kDeepest &&
         !session.vocabulary().enters_plumbing(patterns.paths().visits()[pattern.first].edge))) {
      Path path = from_ended_frame(heap, patterns.paths().path_to(pattern.first));
      path.hops = generalized(heap, path.hops);
      node_of[index] = static_cast<uint32_t>(nodes.size());
      nodes.push_back({parent, std::move(path)});
      depths.push_back(is_start ? 0 : depths[parent] + 1);
    }
    const bool has_objects = !pattern.is_structure && pattern.type != Heap::kOutsideType;
    nodes[node_of[index]].count += has_objects ? pattern.count : 0;
    nodes[node_of[index]].bytes += pattern.bytes;
  }
  return nodes;
}

}  // namespace gcdump
