#include "analysis/retention/path_patterns.h"

#include <algorithm>
#include <unordered_set>

namespace gcdump {
namespace {

constexpr int kFurthestRepeat = 32;

}  // namespace

int64_t references_of_new_threads(const Heap& before, const Heap& after) {
  constexpr int64_t kInEachThread = 6;
  const auto count_threads = [](const Heap& heap) {
    std::unordered_set<uint64_t> threads;
    for (const Root& root : heap.roots()) threads.insert(root.record.thread);
    return static_cast<int64_t>(threads.size());
  };
  return kInEachThread * std::max<int64_t>(0, count_threads(after) - count_threads(before));
}

PathPatterns::PathPatterns(ShortestPaths paths)
    : paths_(std::move(paths)),
      vocabulary_(collected().vocabulary),
      heap_(collected().heap),
      by_position_(paths_.visits().size()) {
  const BigVector<ShortestPaths::Visit>& visits = paths_.visits();
  constexpr size_t kAhead = 32;
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    if (position + kAhead < visits.size()) {
      const ShortestPaths::Visit& coming = visits[position + kAhead];
      prefetch(&heap_.object(coming.object));
      if (coming.parent != ShortestPaths::kNoParent) heap_.prefetch_name(coming.edge);
    }
    const ShortestPaths::Visit& visit = visits[position];
    const TypeIndex type = vocabulary_.canonical(heap_.object(visit.object).type);
    const PatternIndex index = visit.parent == ShortestPaths::kNoParent
                                   ? pattern_of_start(position, type)
                                   : pattern_after(by_position_[visit.parent], position, type);
    by_position_[position] = index;
    ++patterns_[index].count;
    patterns_[index].bytes += heap_.size(visit.object);
    patterns_[index].native_bytes += heap_.native_size(visit.object);
    if (is_container(vocabulary_.type_role(type)))
      patterns_[index].items += heap_.edges(visit.object).size();
  }
  count_in_hand();
}

void PathPatterns::count_in_hand() {
  ObjectSet in_hand(heap_.count());
  for (const InHand& hand : heap_.in_hand()) in_hand.insert(hand.object);
  const BigVector<ShortestPaths::Visit>& visits = paths_.visits();
  // Those that no root leads to come last.
  const auto first = std::ranges::find_if(
      patterns_, [](const PathPattern& pattern) { return pattern.start == Start::kOutside; });
  if (first == patterns_.end()) return;
  for (ShortestPaths::Position position = first->first; position < visits.size(); ++position) {
    const ShortestPaths::Visit& visit = visits[position];
    PathPattern& pattern = patterns_[by_position_[position]];
    if (pattern.start != Start::kOutside) continue;
    if (visit.parent != ShortestPaths::kNoParent) {
      in_hand.erase(visit.object);
      in_hand.insert_if(visit.object, in_hand.contains(visits[visit.parent].object));
    }
    if (!in_hand.contains(visit.object)) continue;
    ++pattern.count_in_hand;
    pattern.bytes_in_hand += heap_.size(visit.object);
  }
}

PatternIndex PathPatterns::pattern_of_start(ShortestPaths::Position position, TypeIndex type) {
  const ShortestPaths::Visit& visit = paths_.visits()[position];
  uint64_t step =
      mix_bits(stable_hash(heap_.types()[type].name), static_cast<uint64_t>(visit.start()));
  std::string_view kind;
  if (visit.start() == Start::kRoot) {
    const RootRecord& root = heap_.roots()[visit.root()].record;
    step = mix_bits(step + stable_hash(root.name), stable_hash(root.label));
    kind = root.kind;
  }
  return add({.key = step,
              .step = step,
              .parent = PathPattern::kNoParent,
              .type = type,
              .first = position,
              .start = visit.start(),
              .is_namespace = kind == "modules",
              .by_interpreter = kind == "interpreter",
              .by_thread = kind == "frame" || kind == "thread"});
}

PatternIndex PathPatterns::pattern_after(PatternIndex parent, ShortestPaths::Position position,
                                         TypeIndex type) {
  const EdgeIndex edge = paths_.visits()[position].edge;
  const PathPattern from = patterns_[parent];
  const EdgeRole role = vocabulary_.edge_role(edge);
  // Without previews, a dump has only those keys that are names.
  const bool is_name = from.is_namespace || !heap_.header().previews;
  const bool item = role == EdgeRole::kItem || (role == EdgeRole::kNamedKey && !is_name);
  const bool key = item && heap_.strings()[heap_.edge_name(edge).string()] == "<key>";
  const StringIndex name = item && !key ? 0 : heap_.edge_name(edge).string();
  const uint64_t shortcut = mix_bits(uint64_t{parent} << 32 | name, type);
  if (const uint32_t known = shortcuts_.find(shortcut)) return known - 1;

  const auto& types = heap_.types();
  const uint64_t step =
      mix_bits(mix_bits(stable_hash(types[from.type].name), stable_hash(heap_.strings()[name])),
               stable_hash(types[type].name));
  // One step alone, such as from a dict to a list, recurs in structures that have nothing in
  // common.
  PatternIndex found = parent;
  for (int depth = 0;; ++depth, found = patterns_[found].parent) {
    const PathPattern& earlier = patterns_[found];
    if (depth == kFurthestRepeat || earlier.parent == PathPattern::kNoParent) {
      found = add({.key = mix_bits(from.key, step),
                   .step = step,
                   .parent = parent,
                   .type = type,
                   .first = position,
                   .start = from.start,
                   .is_item = item || name == 0 || heap_.strings()[name].starts_with('<'),
                   .is_namespace = role == EdgeRole::kNamespace || role == EdgeRole::kGlobals,
                   .in_modules = from.parent == PathPattern::kNoParent && from.is_namespace,
                   .by_interpreter = from.by_interpreter});
      break;
    }
    if (earlier.step == step && patterns_[earlier.parent].step == from.step) break;
  }
  shortcuts_[shortcut] = found + 1;
  return found;
}

PatternIndex PathPatterns::add(PathPattern pattern) {
  uint32_t& known = by_key_[pattern.key];
  if (known == 0) {
    patterns_.push_back(pattern);
    known = static_cast<uint32_t>(patterns_.size());
  }
  return known - 1;
}

}  // namespace gcdump
