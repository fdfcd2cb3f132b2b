#include "analysis/explain/largest_entries.h"

#include <map>

#include "analysis/naming/item_positions.h"

namespace gcdump {
namespace {

using ByteSample = PathPatterns::ByteSample;

// A sample, and the entry of the container that its path goes through.
struct PlacedSample {
  const ByteSample* sample;
  EdgeIndex entry;         // kNoEdge if it is too far below the container to tell
  bool is_shared = false;  // other entries lead to it too
};

struct EntryWeight {
  EdgeIndex edge;
  uint64_t bytes;
};

// The nearest container above the suspect's objects of which there is only one; or kNoParent.
ShortestPaths::Position single_container_above(const PathPatterns& patterns, PatternIndex entry) {
  PatternIndex index = patterns.all()[entry].parent;
  while (index != PathPattern::kNoParent && patterns.all()[index].count > 1)
    index = patterns.all()[index].parent;
  if (index == PathPattern::kNoParent) return ShortestPaths::kNoParent;
  const PathPattern& pattern = patterns.all()[index];
  const Type& type = patterns.collected().vocabulary.type(pattern.type);
  const bool has_entries = is_container(type.role) || is_dict(type.family) ||
                           type.family == Family::kList || type.family == Family::kDeque;
  return has_entries && !pattern.is_namespace ? pattern.first : ShortestPaths::kNoParent;
}

// A parent comes before its children.
bool is_deeper(const ShortestPaths::Visit& visit, ShortestPaths::Position container) {
  return visit.parent != ShortestPaths::kNoParent && visit.parent > container;
}

// Follows each visit up to the container's entry, or until it passes the test. They all go one step
// at a time, so that their cache misses overlap.
template <class IsFound>
void climb(const ShortestPaths& paths, ShortestPaths::Position container,
           std::vector<const ShortestPaths::Visit*>& climbers, IsFound is_found) {
  constexpr int kDeepest = 64;
  bool has_moved = true;
  for (int depth = 0; depth < kDeepest && std::exchange(has_moved, false); ++depth) {
    for (const ShortestPaths::Visit*& visit : climbers) {
      if (!is_deeper(*visit, container) || is_found(*visit)) continue;
      visit = &paths.visits()[visit->parent];
      prefetch(visit);
      has_moved = true;
    }
  }
}

std::vector<PlacedSample> samples_below(const PathPatterns& patterns, const Suspects& suspects,
                                        uint32_t member, ShortestPaths::Position container) {
  std::vector<const ByteSample*> samples;
  std::vector<const ShortestPaths::Visit*> tops;
  for (const ByteSample& sample : patterns.byte_samples()) {
    if (suspects.members[sample.pattern] != member) continue;
    samples.push_back(&sample);
    tops.push_back(&sample.visit);
  }
  climb(patterns.paths(), container, tops, [](const ShortestPaths::Visit&) { return false; });
  std::vector<PlacedSample> placed;
  for (size_t at = 0; at < samples.size(); ++at) {
    if (is_deeper(*tops[at], container)) placed.push_back({samples[at], kNoEdge});
    if (tops[at]->parent == container) placed.push_back({samples[at], tops[at]->edge});
  }
  return placed;
}

uint64_t bytes_of(std::span<const PlacedSample> samples) {
  uint64_t bytes = 0;
  for (const PlacedSample& placed : samples) bytes += placed.sample->bytes;
  return bytes;
}

// Largest first. Empty unless they stand out from the other entries, and have much of the whole.
std::vector<EntryWeight> outstanding_entries(std::span<const PlacedSample> samples,
                                             uint64_t length) {
  constexpr size_t kMostNamed = 5;
  std::map<EdgeIndex, uint64_t> by_entry;
  for (const PlacedSample& placed : samples)
    by_entry[placed.entry] += placed.is_shared ? 0 : placed.sample->bytes;
  const uint64_t total = bytes_of(samples);
  if (by_entry[kNoEdge] > total / 10) return {};
  by_entry.erase(kNoEdge);
  std::vector<EntryWeight> entries;
  uint64_t rest = 0;
  for (const auto& [edge, bytes] : by_entry)
    rest += entries.emplace_back(EntryWeight{edge, bytes}).bytes;
  std::ranges::stable_sort(entries, std::greater(), &EntryWeight::bytes);

  // The list ends where there is a gap, so that the entries which it leaves out are clearly
  // smaller.
  size_t count = 0;
  uint64_t named = 0;
  for (size_t at = 0; at < std::min<size_t>({entries.size(), kMostNamed, length / 2}) &&
                      entries[at].bytes >= total / 20;
       ++at) {
    const uint64_t bytes = entries[at].bytes;
    const uint64_t next = at + 1 < entries.size() ? entries[at + 1].bytes : 0;
    named += bytes;
    rest -= bytes;
    if (named >= total / 3 && bytes >= next + next / 2 && bytes >= 3 * rest / (length - at - 1))
      count = at + 1;
  }
  entries.resize(count);
  return entries;
}

// What the other entries lead to. The search is breadth-first and has a limit, since what entries
// share is nearly always a few steps from many of them.
ObjectSet reached_from_others(const PathPatterns& patterns, ShortestPaths::Position container,
                              std::span<const EntryWeight> named) {
  constexpr size_t kMostEntries = 20'000;
  constexpr size_t kMostSteps = 150'000;
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  const Heap& heap = vocabulary.heap();
  const auto& visits = patterns.paths().visits();
  // The container's holders, like modules and classes, lead to everything.
  ObjectSet reached(heap.count());
  for (ShortestPaths::Position at = container; at != ShortestPaths::kNoParent;
       at = visits[at].parent)
    reached.insert(visits[at].object);
  BigVector<ObjectIndex> queue;
  size_t steps = 0;
  const auto follow_references_of = [&](ObjectIndex source) {
    const IndexRange edges = heap.edges(source);
    // An odd stride meets both the keys and the values of a dict.
    const uint64_t stride = edges.size() / kMostEntries | 1;
    for (uint64_t at = edges.from; at < edges.to; at += stride, ++steps) {
      const auto edge = static_cast<EdgeIndex>(at);
      const ObjectIndex target = heap.target(edge);
      const Link link = vocabulary.link(edge);
      if (link == Link::kGlobals || link == Link::kBuiltins ||
          std::ranges::count(named, edge, &EntryWeight::edge) > 0 || !reached.insert(target))
        continue;
      if (vocabulary.role(target) != Role::kModule && vocabulary.role(target) != Role::kClass)
        queue.push_back(target);
    }
  };
  follow_references_of(visits[container].object);
  for (size_t next = 0; next < queue.size() && steps < kMostSteps; ++next)
    follow_references_of(queue[next]);
  return reached;
}

// A path goes through the first entry that leads to an object, even if all of them do.
void mark_shared(const PathPatterns& patterns, ShortestPaths::Position container,
                 std::span<const EntryWeight> named, std::span<PlacedSample> samples) {
  const ObjectSet reached = reached_from_others(patterns, container, named);
  const auto is_reached = [&](const ShortestPaths::Visit& visit) {
    return reached.contains(visit.object);
  };
  std::vector<const ShortestPaths::Visit*> tops;
  for (const PlacedSample& placed : samples) tops.push_back(&placed.sample->visit);
  climb(patterns.paths(), container, tops, is_reached);
  for (size_t at = 0; at < samples.size(); ++at) {
    samples[at].is_shared = is_reached(*tops[at]) &&
                            std::ranges::count(named, samples[at].entry, &EntryWeight::edge) > 0;
  }
}

// An address that has gone to another object of the same type makes that one seem old.
void keep_new_objects(const Heap& heap, const ObjectSummary& earlier,
                      std::vector<PlacedSample>& samples) {
  FlatMap<uint32_t> by_id(samples.size());
  for (uint32_t at = 0; at < samples.size(); ++at)
    by_id[heap.id(samples[at].sample->visit.object)] = at + 1;
  for (ObjectIndex object = 0; object < earlier.tags.size(); ++object) {
    const uint32_t found = by_id.find(earlier.ids[object]);
    const ByteSample* sample = found == 0 ? nullptr : samples[found - 1].sample;
    if (sample != nullptr &&
        earlier.tags[object] == ObjectSummary::tag_of(heap.type_of(sample->visit.object)))
      samples[found - 1].sample = nullptr;
  }
  std::erase_if(samples, [](const PlacedSample& placed) { return placed.sample == nullptr; });
}

// To an object like those that the path now ends at, if the entry has one.
void lead_path_through(const PathPatterns& patterns, std::span<const PlacedSample> samples,
                       EdgeIndex entry, const Reference& name, Retention& kept, size_t hop) {
  const Heap& heap = patterns.collected().heap;
  std::vector<const ShortestPaths::Visit*> candidates;
  for (const auto& [sample, edge, is_shared] : samples) {
    if (edge == entry && !is_shared &&
        patterns.collected().vocabulary.type_of(sample->visit.object) == kept.heaviest.type)
      candidates.push_back(&sample->visit);
  }
  if (candidates.empty()) return;
  const auto path_to = [&](const ShortestPaths::Visit& visit) {
    const Step last{patterns.paths().visits()[visit.parent].object, visit.edge};
    return from_ended_frame(heap, patterns.paths().path_to(visit.parent, {&last, 1}));
  };
  Path& shown = kept.path_to_heaviest;
  Path path = path_to(*candidates[candidates.size() / 2]);
  // In a tree they lie at any depth, and the first is the nearest.
  if (path.length != shown.length) path = path_to(*candidates.front());
  if (hop >= std::min(path.hops.size(), shown.hops.size()) || !path.hops[hop].reference.is_item() ||
      path.hops[hop].repeat > 1 || !shown.hops[hop].reference.is_item())
    return;
  path.hops[hop].reference = name;
  // The hops before the container may have been given better names.
  std::ranges::move(std::span(shown.hops).first(hop), path.hops.begin());
  shown = std::move(path);
}

}  // namespace

void find_largest_entries(HeapSession& session, const HeapSummary* before, Suspects& suspects) {
  const PathPatterns& patterns = session.patterns();
  const Vocabulary& vocabulary = session.vocabulary();
  const Heap& heap = session.heap();
  for (uint32_t member = 0; member < suspects.with_entry(); ++member) {
    Finding& finding = suspects.list[member].finding;
    // With fewer than a few hundred samples, chance could make an entry stand out.
    if (finding.bytes < heap.total_size() / 100 || finding.waiters() != nullptr) continue;
    const ShortestPaths::Position position =
        single_container_above(patterns, suspects.list[member].entry);
    if (position == ShortestPaths::kNoParent) continue;
    const ObjectIndex container = patterns.paths().visits()[position].object;
    std::vector<PlacedSample> samples = samples_below(patterns, suspects, member, position);
    // Counting the items of a large container takes time, and few containers pass this first test.
    if (outstanding_entries(samples, heap.edges(container).size()).empty()) continue;
    const uint32_t length = items_before(vocabulary, container, heap.edges(container).to);
    const std::vector<EntryWeight> large = outstanding_entries(samples, length);
    if (large.empty() || (before != nullptr && before->totals.run != HeapTotals::run_of(heap)))
      continue;
    mark_shared(patterns, position, large, samples);
    if (before != nullptr) keep_new_objects(heap, before->objects, samples);
    LargestEntries largest{.length = length, .bytes = bytes_of(samples)};
    const std::vector<EntryWeight> entries = outstanding_entries(samples, length);
    const auto is_large_item = [&](const EntryWeight& entry) {
      return Reference{vocabulary.kind(entry.edge)}.is_item() &&
             std::ranges::count(large, entry.edge, &EntryWeight::edge) > 0;
    };
    if (entries.empty() || largest.bytes < finding.bytes / 2 ||
        !std::ranges::all_of(entries, is_large_item))
      continue;

    largest.container = from_ended_frame(heap, patterns.paths().path_to(position)).hops;
    for (const auto& [edge, bytes] : entries) {
      Reference reference = by_field_name(vocabulary, container, vocabulary.reference(edge));
      largest.lacks_keys |= reference.kind == Reference::Kind::kAnyItem &&
                            !heap.header().previews && is_dict(vocabulary.family(container));
      if (reference.kind == Reference::Kind::kAnyItem)
        reference = item_at_position(items_before(vocabulary, container, edge));
      largest.entries.push_back({reference, bytes});
    }
    Retention& kept = *finding.retention();
    lead_path_through(patterns, samples, entries[0].edge, largest.entries[0].reference, kept,
                      largest.container.size());
    kept.largest_entries = std::move(largest);
  }
}

}  // namespace gcdump
