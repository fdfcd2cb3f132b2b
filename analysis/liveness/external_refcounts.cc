#include "analysis/liveness/external_refcounts.h"

#include <algorithm>

namespace gcdump {
namespace {

// Only for the few whose refcount is short: the visits alone may still fit it.
std::vector<Overvisited> count_visits(const Heap& heap, const ObjectSet& in_flux,
                                      const std::vector<ObjectIndex>& short_ones) {
  if (short_ones.empty()) return {};
  ObjectSet wanted(heap.count());
  std::vector<Overvisited> counts;
  for (const ObjectIndex object : short_ones) {
    wanted.insert(object);
    counts.push_back({object, 0, !heap.is_tracked(object) && heap.type_of(object).family == "type",
                      in_flux.contains(object)});
  }
  for (const ObjectIndex source : heap.defined()) {
    for (const EdgeIndex edge : heap.edges(source)) {
      const ObjectIndex target = heap.target(edge);
      if (!wanted.contains(target) || heap.is_unseen(edge) || heap.is_borrowed(edge)) continue;
      Overvisited& entry =
          counts[std::ranges::lower_bound(short_ones, target) - short_ones.begin()];
      ++entry.visits;
      entry.in_flux |= in_flux.contains(source);
    }
  }
  std::erase_if(counts, [&](const Overvisited& entry) {
    return entry.visits <= heap.object(entry.object).refcount;
  });
  return counts;
}

}  // namespace

int32_t unexplained_of(const BigVector<Unexplained>& entries, ObjectIndex object) {
  const Unexplained* found = std::ranges::lower_bound(entries, object, {}, &Unexplained::object);
  return found != entries.end() && found->object == object ? found->references : 0;
}

ObjectSet ExternalRefcounts::with_unexplained(int32_t fewest) const {
  ObjectSet objects(leaves.size());
  for (const auto [object, references] : unexplained)
    objects.insert_if(object, references >= fewest);
  return objects;
}

std::vector<ObjectIndex> ExternalRefcounts::overvisited_objects() const {
  std::vector<ObjectIndex> objects;
  objects.reserve(overvisited.size());
  for (const Overvisited& entry : overvisited) objects.push_back(entry.object);
  return objects;
}

ExternalRefcounts count_external_references(const Heap& heap) {
  ExternalRefcounts external{ObjectSet(heap.count()), ObjectSet(heap.count()),
                             ObjectSet(heap.count()), ObjectSet(heap.count())};
  for (const InHand& hand : heap.in_hand())
    external.in_flux.insert_if(hand.object, hand.interrupted);
  BigVector<uint32_t> known(heap.count());
  constexpr EdgeIndex kAhead = 64;
  const EdgeIndex edges = heap.edge_count();
  for (EdgeIndex edge = 0; edge < edges; ++edge) {
    if (edge + kAhead < edges) prefetch(&known[heap.target(edge + kAhead)]);
    ++known[heap.target(edge)];
  }
  for (const BorrowedEdge borrowed : heap.borrowed()) --known[heap.target(borrowed.edge)];
  for (const Root& root : heap.roots()) known[root.object] += root.record.counted ? 1 : 0;

  std::vector<ObjectIndex> short_ones;
  IndexSet::Filler leaves(external.leaves);
  IndexSet::Filler private_leaves(external.private_leaves);
  for (const ObjectIndex index : heap.all()) {
    const Object& object = heap.object(index);
    const int64_t spare = object.is_immortal() ? 0 : int64_t{object.refcount} - known[index];
    if (spare != 0) {
      external.unexplained.push_back(
          {index, static_cast<int32_t>(std::clamp<int64_t>(spare, INT32_MIN, INT32_MAX))});
    }
    if (spare != 0 || object.is_immortal()) external.held_outside.insert(index);
    if (spare < 0) short_ones.push_back(index);
    // In a free-threaded build, such an object is only waiting to be freed.
    if (object.refcount == 0 && heap.is_tracked(index) && !object.is_immortal() &&
        !heap.header().free_threaded && !external.in_flux.contains(index))
      external.tracked_without_count.push_back(index);
    const bool is_leaf = heap.edges(index).size() == 0;
    const bool held_once = object.refcount == 1 && spare == 0 && !object.is_immortal();
    leaves.next(is_leaf);
    private_leaves.next(is_leaf & held_once);
  }
  for (const Root& root : heap.roots()) external.private_leaves.erase(root.object);
  for (const BorrowedEdge borrowed : heap.borrowed())
    external.private_leaves.erase(heap.target(borrowed.edge));
  external.overvisited = count_visits(heap, external.in_flux, short_ones);
  return external;
}

}  // namespace gcdump
