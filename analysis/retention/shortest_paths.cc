#include "analysis/retention/shortest_paths.h"

#include <algorithm>
#include <unordered_map>

#include "analysis/liveness/queue_prefetch.h"

namespace gcdump {

ShortestPaths::ShortestPaths(const CollectedHeap& collected)
    : ShortestPaths(collected, ObjectSet::full(collected.heap.count())) {}

ShortestPaths::ShortestPaths(const CollectedHeap& collected, const ObjectSet& wanted)
    : collected_(collected), visited_(collected.external.leaves.copy()) {
  // No path goes through a leaf, so those that are not wanted count as visited.
  visited_.erase_all(wanted);

  // A stage stops at the last wanted object in its reach. Nothing else there leads to those that
  // later stages want, so they need not enter it.
  const auto stage = [&](const ObjectSet& reach, auto search) {
    awaited_ = wanted.copy();
    awaited_.keep_only(reach);
    next_awaited_ = awaited_.first_not_in(visited_);
    search();
    spread();
    visited_.insert_all(reach);
    spread_ = visits_.size();
  };
  stage(collected.reachability.from_program, [this] { start_at_program(); });
  stage(collected.reachability.from_roots,
        [this] { start_at_roots([](const RootRecord&) { return true; }); });
  stage(collected.reachability.from_outside, [this] {
    collected_.external.held_outside.for_each(
        [this](ObjectIndex object) { start_at(object, Start::kOutside); });
  });
  if (!visited_.contains_all(wanted)) stage(wanted, [this] { start_at_unreachable(); });
}

inline bool ShortestPaths::has_all_awaited() {
  if (next_awaited_ != kNoObject && visited_.contains(next_awaited_)) {
    next_awaited_ = awaited_.first_not_in(visited_, next_awaited_);
  }
  return next_awaited_ == kNoObject;
}

void ShortestPaths::start_at_program() {
  // A global is two steps from sys.modules, and a local none from its frame. With a head
  // start the two compete as equals.
  start_at_roots([](const RootRecord& root) { return root.kind == "modules"; });
  // Of the modules that share a global, the first to finish its import mostly defined it. That is
  // the order of sys.modules, but for __main__.
  const Heap& heap = collected_.heap;
  for (const size_t roots = visits_.size(); spread_ < roots; ++spread_) {
    for (const bool main_too : {false, true}) {
      for (const EdgeIndex edge : heap.edges(visits_[spread_].object)) {
        if (main_too || heap.label(heap.target(edge)) != "__main__") reach(spread_, edge);
      }
    }
  }
  spread(visits_.size());
  start_at_roots(is_program_root);
}

void ShortestPaths::start_at_unreachable() {
  const BigVector<ObjectIndex>& entries = collected_.unreachable_entries();
  for (const ObjectIndex object : entries) {
    if (collected_.collection.verdict(object) != Verdict::kAlive) start_at(object, Start::kGarbage);
  }
  spread();
  for (const ObjectIndex object : collected_.collection.garbage) start_at(object, Start::kGarbage);
  spread();
  for (const ObjectIndex object : entries) start_at(object, Start::kStranded);
}

void ShortestPaths::start_at(ObjectIndex object, Start start, size_t root) {
  if (has_all_awaited() || !visited_.insert(object)) return;
  visits_.push_back(
      {object, kNoParent, static_cast<EdgeIndex>(4 * root + static_cast<size_t>(start))});
}

void ShortestPaths::start_at_roots(bool (*chosen)(const RootRecord& root)) {
  const std::vector<Root>& roots = collected_.heap.roots();
  for (size_t root = 0; root < roots.size(); ++root) {
    if (chosen(roots[root].record)) start_at(roots[root].object, Start::kRoot, root);
  }
}

inline bool ShortestPaths::reach(size_t parent, EdgeIndex edge) {
  const ObjectIndex object = collected_.heap.target(edge);
  if (!visited_.insert(object)) return false;
  visits_.push_back({object, static_cast<Position>(parent), edge});
  return true;
}

// Breadth first.
void ShortestPaths::spread(size_t end) {
  const Heap& heap = collected_.heap;
  const ObjectSet& leaves = collected_.external.leaves;
  for (; spread_ < std::min(end, visits_.size()) && !has_all_awaited(); ++spread_) {
    prefetch_queue<EdgeNames::kRead>(
        collected_, visits_.size() - spread_,
        [&](size_t ahead) { return visits_[spread_ + ahead].object; }, visited_);
    if (leaves.contains(visits_[spread_].object)) continue;
    for (const EdgeIndex edge : heap.edges(visits_[spread_].object)) {
      if (!reach(spread_, edge) || collected_.vocabulary.edge_role(edge) != EdgeRole::kNamespace)
        continue;
      // An attribute is one step, whether or not this version keeps it in a dict.
      const size_t dict = visits_.size() - 1;
      for (const EdgeIndex entry : heap.edges(visits_[dict].object)) reach(dict, entry);
    }
  }
}

std::vector<ShortestPaths::Position> ShortestPaths::positions_of(
    std::span<const ObjectIndex> objects) const {
  const ObjectSet wanted = ObjectSet::of(objects, collected_.heap.count());
  std::unordered_map<ObjectIndex, Position> found;
  for (Position position = 0; position < visits_.size(); ++position) {
    if (wanted.contains(visits_[position].object)) found[visits_[position].object] = position;
  }
  std::vector<Position> positions;
  positions.reserve(objects.size());
  for (const ObjectIndex object : objects) positions.push_back(found[object]);
  return positions;
}

Path ShortestPaths::path_to(Position position) const {
  std::vector<Step> steps;
  const Visit* visit = &visits_[position];
  for (; visit->parent != kNoParent; visit = &visits_[visit->parent]) {
    steps.push_back({visits_[visit->parent].object, visit->edge});
  }
  std::reverse(steps.begin(), steps.end());
  Path path = fold_path(collected_.vocabulary, steps);
  // A variable that closures share leads to its value through a cell.
  if (!steps.empty() && collected_.vocabulary.role(visit->object) == Role::kCell &&
      visit->start() == Start::kRoot && path.hops[0].repeat == 1) {
    path.hops.erase(path.hops.begin());
    --path.length;
  }
  path.hops.insert(path.hops.begin(), describe_start(*visit));
  ++path.length;
  path.end = describe_object(collected_.heap, visits_[position].object);
  return path;
}

Hop ShortestPaths::describe_start(const Visit& visit) const {
  switch (visit.start()) {
    case Start::kOutside:
      return {.type = "root", .edge = "<held by C code>"};
    case Start::kGarbage:
      return {.type = "root", .edge = "<garbage>"};
    case Start::kStranded:
      return {.type = "root", .edge = "<held by a cycle that is never collected>"};
    default:
      const RootRecord& root = collected_.heap.roots()[visit.root()].record;
      return {.type = root.kind == "frame" ? "frame" : "root",
              .label = root.label,
              .edge = root.name,
              .place = {root.file, root.line}};
  }
}

}  // namespace gcdump
