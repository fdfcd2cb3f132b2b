#include "analysis/commands/collection_cost.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/memory/holders.h"
#include "collector/rules.h"

namespace gcdump {
namespace {

// How long a read takes, going by the addresses that were read before it.
class CacheModel {
 public:
  // The processor reads ahead where the steps are short or even, and keep their direction.
  enum Access : uint8_t { kPredicted, kOnRecentPage, kElsewhere };

  Access read(uint64_t address) {
    constexpr int64_t kShortStep = 128;
    const uint64_t line = address >> kLineBits;
    const bool is_cached = std::exchange(lines_[line % lines_.size()], line) == line;
    Stream& stream = streams_[mix_bits(address >> kPageBits) % streams_.size()];
    const Stream last = stream;
    const bool is_recent = last.address >> kPageBits == address >> kPageBits;
    stream = {address, is_recent ? static_cast<int64_t>(address - last.address) : 0};
    if (is_cached) return kPredicted;
    if (!is_recent) return kElsewhere;
    const bool is_short = std::abs(stream.step) <= kShortStep && stream.step * last.step >= 0;
    return is_short || stream.step == last.step ? kPredicted : kOnRecentPage;
  }

 private:
  static constexpr int kLineBits = 6;
  static constexpr int kPageBits = 12;

  struct Stream {
    uint64_t address = 0;
    int64_t step = 0;
  };

  std::vector<uint64_t> lines_ = std::vector<uint64_t>(size_t{1} << 14);
  std::vector<Stream> streams_ = std::vector<Stream>(64);  // by page
};

// Nanoseconds, by CacheModel::Access, for all the passes of one collection together. They were
// fitted to the measurements of bench/gc_pause.py. A step along the collector's list has to wait
// for the step before it, while the reads of referents overlap.
using Costs = std::array<double, 3>;
constexpr Costs kObjectCosts = {31, 260, 700};
constexpr Costs kReferenceCosts = {3.8, 26, 26};

struct ObjectCosts {
  BigVector<float> nanoseconds;  // by tracked object; 0 for one that the collector leaves out
  double when_cached = 0;        // of them all
};

// A collection untracks such a tuple or dict, so later ones do not look at it.
bool would_be_untracked(const Vocabulary& vocabulary, ObjectIndex object, int minor) {
  const Heap& heap = vocabulary.heap();
  const Role role = vocabulary.role(object);
  if (role != Role::kTuple && (role != Role::kDict || minor >= 14)) return false;
  for (const EdgeIndex edge : heap.edges(object)) {
    const ObjectIndex target = heap.target(edge);
    if (heap.is_tracked(target) ||
        (heap.type_of(target).gc && vocabulary.role(target) != Role::kTuple))
      return false;
  }
  return heap.type_of(object).name == (role == Role::kTuple ? "tuple" : "dict");
}

ObjectCosts cost_of_each_object(const CollectedHeap& collected, CollectionCost& cost) {
  // About so many objects fill the last level of the cache. In a much smaller heap, no read is
  // slow.
  constexpr double kObjectsInCache = 450'000;
  const Heap& heap = collected.heap;
  const int minor = minor_version(heap.header());
  const double outside = 1 - 1 / (1 + std::pow(heap.defined_count() / kObjectsInCache, 3));
  // From 3.14 a free-threaded collector marks most objects in one pass, which reads ahead.
  const double factor = heap.header().free_threaded && minor >= 14 ? 0.65 : 1;
  const auto price = [&](const Costs& costs, CacheModel::Access access) {
    return factor * std::lerp(costs[CacheModel::kPredicted], costs[access], outside);
  };
  ObjectCosts costs{BigVector<float>(heap.tracked_count())};
  CacheModel list;
  CacheModel referents;
  for (const ObjectIndex object : heap.tracked()) {
    if (heap.object(object).in(Generation::kPermanent)) {
      ++cost.frozen;
      continue;
    }
    if (!collected.reachable.contains(object) ||
        would_be_untracked(collected.vocabulary, object, minor))
      continue;
    double nanoseconds = price(kObjectCosts, list.read(heap.id(object)));
    for (const EdgeIndex edge : heap.edges(object)) {
      if (heap.is_unseen(edge)) continue;
      ++cost.references;
      nanoseconds += price(kReferenceCosts, referents.read(heap.id(heap.target(edge))));
    }
    ++cost.objects;
    costs.nanoseconds[object] = static_cast<float>(nanoseconds);
    cost.milliseconds += nanoseconds / 1e6;
  }
  costs.when_cached =
      static_cast<double>(cost.objects) * price(kObjectCosts, CacheModel::kPredicted) +
      static_cast<double>(cost.references) * price(kReferenceCosts, CacheModel::kPredicted);
  return costs;
}

// The search for the holders of memory serves for time too, with nanoseconds in the place of bytes.
void find_holders_of_work(HeapSession& session, const ObjectCosts& costs, CollectionCost& cost) {
  constexpr double kLeastShare = 0.02;
  constexpr double kLeastNanoseconds = 1e6;
  const PathPatterns& patterns = session.patterns();
  const auto& visits = patterns.paths().visits();
  std::vector<Amount> amounts(patterns.all().size());
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    const ObjectIndex object = visits[position].object;
    if (session.heap().is_tracked(object) && costs.nanoseconds[object] > 0)
      amounts[patterns.at(position)].add({1, std::llround(costs.nanoseconds[object])});
  }
  const double least = std::max(kLeastNanoseconds, kLeastShare * cost.milliseconds * 1e6);
  cost.rest = {{}, cost.objects, cost.milliseconds};
  for (const Suspect& suspect :
       find_holders(session, patterns, std::move(amounts), static_cast<int64_t>(least)).list) {
    const Finding& finding = suspect.finding;
    const double milliseconds = static_cast<double>(finding.bytes) / 1e6;
    if (static_cast<double>(finding.bytes) < least) continue;
    cost.holders.push_back({finding.holder, finding.objects, milliseconds});
    cost.rest.objects -= finding.objects;
    cost.rest.milliseconds = std::max(0.0, cost.rest.milliseconds - milliseconds);
  }
  std::ranges::stable_sort(cost.holders, std::greater(), &CollectionCost::Share::milliseconds);
}

// A generation is collected when its count exceeds its threshold. A full collection also waits
// until the objects that have survived since the last one are a quarter of those that it left.
CollectionCost::Schedule schedule_for(std::vector<int64_t> thresholds, const CollectionCost& cost,
                                      const ObjectCosts& costs) {
  const auto objects = static_cast<double>(cost.objects);
  const auto young = static_cast<double>(thresholds[0]);
  const double middle = (young + 1) * (static_cast<double>(thresholds[1]) + 2);
  const auto step_after = [&](double alive) {
    return middle * std::max(static_cast<double>(thresholds[2]) + 1, std::ceil(alive / 4 / middle));
  };
  CollectionCost::Schedule schedule{
      .objects_to_next = static_cast<uint64_t>(std::min(step_after(objects), 1e18)),
      .young_milliseconds = young * costs.when_cached / objects / 1e6};
  double alive = step_after(0);
  while (alive <= objects) {
    ++schedule.full_collections;
    schedule.milliseconds += cost.milliseconds * alive / objects;
    alive += step_after(alive);
  }
  schedule.thresholds = std::move(thresholds);
  return schedule;
}

}  // namespace

CollectionCost estimate_collection(HeapSession& session) {
  constexpr int64_t kHigherThreshold = 50'000;
  const Header& header = session.heap().header();
  CollectionCost cost{.is_enabled = !header.gc || header.gc->enabled,
                      .is_incremental = has_incremental_collector(header),
                      .is_free_threaded = header.free_threaded};
  const ObjectCosts costs = cost_of_each_object(session.collected(), cost);
  if (cost.objects == 0) return cost;
  cost.miss_share = std::max(0.0, 1 - costs.when_cached / 1e6 / cost.milliseconds);
  find_holders_of_work(session, costs, cost);
  if (!header.gc || header.gc->thresholds.size() != 3) return cost;
  std::vector<int64_t> thresholds = header.gc->thresholds;
  cost.is_enabled &= thresholds[0] != 0;
  if (cost.is_incremental || cost.is_free_threaded || thresholds[0] == 0 ||
      std::ranges::min(thresholds) < 0)
    return cost;
  cost.schedule = schedule_for(thresholds, cost, costs);
  if (thresholds[0] >= kHigherThreshold) return cost;
  thresholds[0] = kHigherThreshold;
  cost.with_higher_threshold = schedule_for(thresholds, cost, costs);
  return cost;
}

}  // namespace gcdump
