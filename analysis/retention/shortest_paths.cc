#include "analysis/retention/shortest_paths.h"

#include <algorithm>
#include <array>
#include <unordered_map>

#include "support/interned.h"

namespace gcdump {
namespace {

constexpr Type kRootType{"root", Family::kRoot};
constexpr size_t kBatch = 128;
constexpr uint32_t kTargetsAhead = 16;

}  // namespace

ShortestPaths::ShortestPaths(const CollectedHeap& collected, Scope scope, Listener* listener)
    : collected_(collected),
      listener_(listener),
      visited_(collected.heap.count()),
      spent_(collected.heap.count()) {
  start_at_program();
  spread();
  start_at_other_roots();
  spread();
  collected.wait();
  start_outside();
  spread();
  if (scope == Scope::kEverything && visited_.count() < collected.heap.count()) {
    start_at_unreachable();
    spread();
  }
  finish();
}

ShortestPaths::ShortestPaths(const CollectedHeap& collected, const ObjectSet& wanted,
                             Listener* listener)
    : collected_(collected),
      listener_(listener),
      visited_(collected.external.leaves.copy()),
      spent_(collected.heap.count()),
      may_stop_(true) {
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
  stage(collected.reachability.from_roots, [this] { start_at_other_roots(); });
  stage(collected.reachability.from_outside, [this] { start_outside(); });
  if (!visited_.contains_all(wanted)) stage(wanted, [this] { start_at_unreachable(); });
  finish();
}

void ShortestPaths::finish() {
  listener_ = nullptr;
  for (ObjectSet* set : {&visited_, &spent_, &awaited_}) *set = ObjectSet();
}

inline bool ShortestPaths::has_all_awaited() {
  if (next_awaited_ != kNoObject && visited_.contains(next_awaited_)) {
    next_awaited_ = awaited_.first_not_in(visited_, next_awaited_);
  }
  return may_stop_ && next_awaited_ == kNoObject;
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
  spread_until(visits_.size());
  start_at_roots(is_program_root);
}

void ShortestPaths::start_at_other_roots() {
  start_at_roots([](const RootRecord&) { return true; });
  spread();
  // What a library's native memory holds counts as held by the root itself.
  const Heap& heap = collected_.heap;
  for (size_t root = 0; root < heap.roots().size(); ++root) {
    const ObjectIndex node = heap.roots()[root].object;
    if (!collected_.vocabulary.is_structure(node)) continue;
    for (const EdgeIndex edge : heap.edges(node)) start_at(heap.target(edge), Start::kRoot, root);
    start_at(node, Start::kRoot, root);
  }
}

void ShortestPaths::start_outside() {
  // A count that is immortal, or too low, shows no holder, so any referrer is a better start.
  for (const auto [object, references] : collected_.external.unexplained) {
    if (is_count_of_holders(references)) start_at(object, Start::kOutside);
  }
  spread();
  collected_.external.held_outside.for_each(
      [this](ObjectIndex object) { start_at(object, Start::kOutside); });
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
  add({object, kNoParent, static_cast<EdgeIndex>(4 * root + static_cast<size_t>(start))});
}

void ShortestPaths::start_at_roots(bool (*chosen)(const RootRecord& root)) {
  const std::vector<Root>& roots = collected_.heap.roots();
  for (size_t root = 0; root < roots.size(); ++root) {
    if (chosen(roots[root].record) && !collected_.vocabulary.is_structure(roots[root].object))
      start_at(roots[root].object, Start::kRoot, root);
  }
}

[[gnu::always_inline]] inline void ShortestPaths::add(const Visit& visit) {
  const auto position = static_cast<Position>(visits_.size());
  if (listener_ != nullptr && !listener_->admit(visit, position)) return;
  visits_.push_back(visit);
  if (collected_.vocabulary.is_structure(visit.object)) {
    structures_.push_back(position);
    spent_.insert(position);
    return;
  }
  // A listener has read the object. Otherwise a bit is nearer, if the collection has found it.
  spent_.insert_if(position, listener_ != nullptr
                                 ? collected_.heap.edges(visit.object).size() == 0
                                 : may_stop_ && collected_.external.leaves.contains(visit.object));
}

[[gnu::always_inline]] inline bool ShortestPaths::reach(size_t parent, EdgeIndex edge) {
  const ObjectIndex object = collected_.heap.target(edge);
  if (!visited_.insert(object)) return false;
  add({object, static_cast<Position>(parent), edge});
  return true;
}

// Pointers in native memory are guesses, so a path takes one only where it has to.
void ShortestPaths::spread() {
  spread_until(SIZE_MAX);
  while (!structures_.empty()) {
    for (const Position position : std::exchange(structures_, {})) enter(position);
    spread_until(SIZE_MAX);
  }
}

// Breadth first. The queue goes in batches, so that their cache misses overlap.
void ShortestPaths::spread_until(size_t end) {
  std::array<Position, kBatch> positions;
  std::array<ObjectIndex, kBatch> holders;
  std::vector<ObjectIndex> namespaces;
  while (spread_ < std::min(end, visits_.size()) && !has_all_awaited()) {
    size_t count = 0;
    for (const size_t last = std::min(end, visits_.size()); count < kBatch && spread_ < last;
         ++spread_) {
      positions[count] = static_cast<Position>(spread_);
      holders[count] = visits_[spread_].object;
      count += spent_.contains(positions[count]) ? 0 : 1;
    }
    if (count > 1) {
      namespaces.clear();
      prefetch_holders(std::span(holders).first(count), &namespaces);
      prefetch_holders(namespaces, nullptr);
    }
    for (size_t at = 0; at < count; ++at) enter(positions[at]);
  }
}

// Each loop asks for what the next one reads.
void ShortestPaths::prefetch_holders(std::span<const ObjectIndex> holders,
                                     std::vector<ObjectIndex>* namespaces) {
  const Heap& heap = collected_.heap;
  for (const ObjectIndex holder : holders) heap.prefetch_object(holder);
  for (const ObjectIndex holder : holders) {
    heap.prefetch_edge(heap.object(holder).first_edge);
    heap.prefetch_name(heap.object(holder).first_edge);
  }
  std::array<ObjectIndex, kBatch * kTargetsAhead> targets;
  size_t count = 0;
  for (const ObjectIndex holder : holders) {
    for (const EdgeIndex edge : heap.edges(holder).first(kTargetsAhead)) {
      visited_.prefetch_bit(targets[count++] = heap.target(edge));
      if (namespaces != nullptr && namespaces->size() < kBatch &&
          collected_.vocabulary.link(edge) == Link::kNamespace)
        namespaces->push_back(heap.target(edge));
    }
  }
  for (size_t at = 0; listener_ != nullptr && at < count; ++at)
    heap.prefetch_object(targets[at] * (visited_.contains(targets[at]) ? 0 : 1));
}

template <class Reach>
[[gnu::always_inline]] inline void ShortestPaths::for_each_edge(ObjectIndex holder,
                                                                Reach reach_by) {
  const Heap& heap = collected_.heap;
  const IndexRange edges = heap.edges(holder);
  for (const EdgeIndex edge : edges) {
    if (edges.to - edge > kTargetsAhead) {
      heap.prefetch_object(heap.target(edge + kTargetsAhead));
      visited_.prefetch_bit(heap.target(edge + kTargetsAhead));
    }
    reach_by(edge);
  }
}

inline void ShortestPaths::enter(Position position) {
  for_each_edge(
      visits_[position].object, [&](EdgeIndex edge) __attribute__((always_inline)) {
        const size_t place = visits_.size();
        if (!reach(position, edge) || collected_.vocabulary.link(edge) != Link::kNamespace) return;
        // An attribute is one step, whether or not this version keeps it in a dict.
        const ObjectIndex dict = collected_.heap.target(edge);
        if (place == visits_.size()) return;
        for_each_edge(dict, [&](EdgeIndex entry) { reach(place, entry); });
        spent_.insert(static_cast<Position>(place));
      });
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

Path ShortestPaths::path_to(Position position, std::span<const Step> further) const {
  std::vector<Step> steps(further.rbegin(), further.rend());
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
  path.end =
      describe_object(collected_.vocabulary,
                      steps.empty() ? visit->object : collected_.heap.target(steps.back().edge));
  return path;
}

Hop ShortestPaths::describe_start(const Visit& visit) const {
  const auto held_by = [&](Link link, std::string_view name) {
    return Hop{.type = kRootType, .reference = {Reference::Kind::kInternal, link, name}};
  };
  if (visit.start() == Start::kOutside) return held_by(Link::kFromC, "held by C code");
  if (visit.start() == Start::kGarbage) return held_by(Link::kGarbage, "garbage");
  if (visit.start() == Start::kStranded)
    return held_by(Link::kStranded, "held by a cycle that is never collected");
  return describe_root(visit.root());
}

Hop ShortestPaths::describe_root(size_t number) const {
  constexpr Type kFrameType{"frame", Family::kFrame, Role::kFrame};
  const auto& [object, root] = collected_.heap.roots()[number];
  const Reference reference = Reference::parse(intern(root.name));
  if (collected_.vocabulary.is_structure(object)) {
    return {.type = kRootType,
            .reference = reference,
            .route = route_to(collected_.heap, object),
            .basis = Basis::kGuessed};
  }
  return {.type = root.kind == "frame" ? kFrameType : kRootType,
          .label = root.label,
          .reference = reference,
          .place = {root.file, root.line},
          .interpreter = root.interpreter,
          .basis = reference.link == Link::kUnfinishedResult ? Basis::kGuessed : Basis::kProved};
}

}  // namespace gcdump
