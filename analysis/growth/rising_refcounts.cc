#include "analysis/growth/rising_refcounts.h"

#include <algorithm>

#include "analysis/identity/fingerprint.h"

namespace gcdump {
namespace {

constexpr int64_t kLeastRise = 10;
constexpr int64_t kHiddenInEach = 2;
// Each entry of the interpreter's cache of attributes holds a name, or None.
constexpr int64_t kAttributeCacheSize = 4096;

struct Riser {
  ShortestPaths::Position position;
  ObjectIndex object;
  ObjectIndex earlier = kNoObject;
};

// The same object in the earlier dump: of the same type at the same address, or in another run
// alone on the same pattern.
void find_earlier_selves(const HeapSummary& before, const PathPatterns& after, bool same_run,
                         std::vector<Riser>& risers) {
  const Heap& heap = after.collected().heap;
  const ObjectSummary& old = before.objects;
  FlatMap<uint32_t> by_id;  // plus one
  // Spares nearly all objects the map.
  constexpr uint32_t kFilterSize = 1 << 17;
  const auto slot_of = [](uint64_t id) { return static_cast<uint32_t>(id / 16 % kFilterSize); };
  IndexSet unmatched(kFilterSize);
  for (uint32_t at = 0; at < risers.size(); ++at) {
    Riser& riser = risers[at];
    const PathPattern& pattern = after.all()[after.at(riser.position)];
    const HeapSummary::Pattern* earlier = before.find(pattern.key);
    if (earlier != nullptr && earlier->amount.count == 1 && pattern.count == 1 &&
        (!same_run || old.ids[earlier->first] == heap.id(riser.object))) {
      riser.earlier = earlier->first;
    } else {
      by_id[heap.id(riser.object)] = at + 1;
      unmatched.insert(slot_of(heap.id(riser.object)));
    }
  }
  if (!same_run || unmatched.count() == 0) return;
  for (ObjectIndex object = 0; object < old.tags.size(); ++object) {
    const uint64_t id = old.ids[object];
    const uint32_t found = unmatched.contains(slot_of(id)) ? by_id.find(id) : 0;
    if (found != 0 &&
        old.tags[object] == ObjectSummary::tag_of(heap.type_of(risers[found - 1].object)))
      risers[found - 1].earlier = object;
  }
}

bool is_name(const ShortestPaths& paths, const Riser& riser) {
  if (paths.collected().vocabulary.family(riser.object) != Family::kString) return false;
  const std::vector<Hop> hops = paths.path_to(riser.position).hops;
  const Reference& last =
      hops.back().inner.empty() ? hops.back().reference : hops.back().inner.back();
  const auto is_in_code = [](const Hop& hop) {
    return hop.is(Family::kCode) && hop.reference.is_attribute("co_names");
  };
  return last.kind == Reference::Kind::kKey || std::ranges::any_of(hops, is_in_code) ||
         hops.size() == 1;
}

// Such as None or 0, whose nearest holder has nothing to do with it.
bool is_shared_value(const CollectedHeap& collected, ObjectIndex object) {
  constexpr int64_t kManyHolders = 8;
  const int64_t holders =
      int64_t{collected.heap.object(object).refcount} - collected.external.unexplained_of(object);
  const Role role = collected.vocabulary.role(object);
  return !collected.heap.is_tracked(object) && (role == Role::kBuiltin || role == Role::kTuple) &&
         holders >= kManyHolders;
}

Finding describe(const ShortestPaths& paths, const Riser& riser, int64_t rise) {
  const Heap& heap = paths.collected().heap;
  const Type& type = paths.collected().vocabulary.type_of(riser.object);
  const bool is_guess = !heap.header().unseen || !heap.is_tracked(riser.object);
  Finding finding{.details = RisingRefcount(),
                  .basis = is_guess ? Basis::kGuessed : Basis::kProved,
                  .is_change = true,
                  .instances = static_cast<uint64_t>(rise),
                  .objects = 1,
                  .bytes = 0,  // the object was there before
                  .types = {{type, 1, heap.size(riser.object)}},
                  .path = paths.path_to(riser.position),
                  .example_id = heap.id(riser.object)};
  finding.holder = generalized(heap, finding.path.hops);
  identify(finding, identity_of_refcount(finding.holder, type));
  if (is_shared_value(paths.collected(), riser.object)) {
    finding.holder.clear();
    finding.path = {.end = finding.path.end};
  }
  return finding;
}

}  // namespace

std::vector<Finding> find_rising_refcounts(const HeapSummary& before, const PathPatterns& after) {
  const ShortestPaths& paths = after.paths();
  const ExternalRefcounts& external = paths.collected().external;
  const ObjectSet high = external.with_unexplained(kLeastRise);
  std::vector<Riser> risers;
  for (ShortestPaths::Position position = 0; position < paths.visits().size(); ++position) {
    const ObjectIndex object = paths.visits()[position].object;
    if (high.contains(object)) risers.push_back({position, object});
  }
  const HeapTotals totals(after);
  const bool two_runs = before.totals.run != totals.run;
  find_earlier_selves(before, after, !two_runs, risers);

  const int64_t new_hiders =
      std::max<int64_t>(0, totals.extension_objects - before.totals.extension_objects);
  const int64_t new_threads = references_of_new_threads(before.totals, totals);
  FlatMap<uint32_t> in_hand;
  for (const InHand& hand : paths.collected().heap.in_hand()) {
    if (hand.references > 0) in_hand[hand.object] = hand.references;
  }
  std::vector<Finding> findings;
  FlatMap<uint32_t> by_pattern;  // plus one
  for (const Riser& riser : risers) {
    if (riser.earlier == kNoObject) continue;
    const int64_t rise = int64_t{external.unexplained_of(riser.object)} -
                         unexplained_of(before.objects.unexplained, riser.earlier);
    if (rise < kLeastRise || !is_count_of_holders(rise)) continue;
    // A buffer that a thread has begun to fill may still look like the object that was there
    // before.
    if (paths.collected().heap.object(riser.object).has(kStray) && in_hand.find(riser.object) != 0)
      continue;
    // None, a name or a capsule is what such objects commonly share.
    const bool shared_value = !paths.collected().heap.is_tracked(riser.object);
    // Within one run that cache only gives None up.
    const bool cached =
        is_name(paths, riser) ||
        (two_runs && paths.collected().vocabulary.family(riser.object) == Family::kNone);
    const int64_t explicable = new_threads + in_hand.find(riser.object) +
                               (shared_value ? kHiddenInEach * new_hiders : 0) +
                               (cached ? kAttributeCacheSize : 0);
    if (rise < kLeastRise + explicable) continue;
    uint32_t& known = by_pattern[after.at(riser.position)];
    if (known == 0) {
      findings.push_back(describe(paths, riser, rise));
      known = static_cast<uint32_t>(findings.size());
    } else {
      findings[known - 1].instances += rise;
    }
  }
  return findings;
}

}  // namespace gcdump
