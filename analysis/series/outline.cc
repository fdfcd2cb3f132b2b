#include "analysis/series/outline.h"

#include <unordered_set>

#include "analysis/growth/moved_threads.h"
#include "analysis/memory/fragmentation.h"
#include "analysis/memory/native_causes.h"

namespace gcdump {
namespace {

// Calls `each` with the id, the pattern's key and the unexplained references of such objects.
template <class Each>
void for_high_refcounts(const PathPatterns& patterns, Each each) {
  constexpr int32_t kFewest = 3;
  const CollectedHeap& collected = patterns.collected();
  const auto& visits = patterns.paths().visits();
  const ObjectSet high = collected.external.with_unexplained(kFewest);
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    const ObjectIndex object = visits[position].object;
    if (!high.contains(object)) continue;
    each(collected.heap.id(object), patterns.all()[patterns.at(position)].key,
         collected.external.unexplained_of(object));
  }
}

template <class Map>
int64_t figure_or_zero(const Map& figures, const typename Map::key_type& key) {
  const auto found = figures.find(key);
  return found == figures.end() ? 0 : static_cast<int64_t>(found->second);
}

int64_t level_in(const Outline& outline, const Finding& cause) {
  if (const auto* memory = cause.as<NativeMemory>()) return native_level(*memory, outline.facts);
  const auto* free = cause.as<Fragmentation>();
  if (free == nullptr) return figure_or_zero(outline.cycles, cause.fingerprint);
  return free_level(free->allocator, outline.facts);
}

void count_modules(const PathPatterns& patterns, Outline& outline) {
  const CollectedHeap& collected = patterns.collected();
  const auto& visits = patterns.paths().visits();
  std::unordered_set<std::string_view> files;
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    const ObjectIndex object = visits[position].object;
    if (!patterns.all()[patterns.at(position)].in_modules ||
        collected.vocabulary.role(object) != Role::kModule)
      continue;
    const std::string_view file = collected.heap.strings()[collected.heap.note(object).file];
    ++(!file.empty() && files.insert(file).second ? outline.imported_modules
                                                  : outline.generated_modules);
  }
}

Outline::Pattern outline_of(const PathPattern& pattern, const PathPatterns& patterns) {
  const Heap& heap = patterns.collected().heap;
  return {.key = pattern.key,
          .bytes = pattern.bytes,
          .entries = uint64_t{pattern.count} + pattern.items,
          .first_id = heap.id(patterns.paths().visits()[pattern.first].object),
          .count = pattern.count,
          .type_tag = ObjectSummary::tag_of(heap.types()[pattern.type])};
}

// For each pattern of the last heap, the same objects in an earlier one, or nullptr.
//
// They mostly have the same key. But while a function runs, its variables give shorter paths to
// what it works on, so a holder may be reached one way in one dump and another way in the next.
// Within one process such a holder is known by its address, and what it holds by the steps from it.
std::vector<const Outline::Pattern*> match_patterns(const PathPatterns& last,
                                                    const Outline& earlier) {
  const uint64_t pid = earlier.facts.header.pid;
  const bool is_same_process = pid != 0 && pid == last.collected().heap.header().pid;
  FlatMap<uint32_t> by_key(earlier.patterns.size());  // these two hold an index plus one
  FlatMap<uint32_t> by_id(earlier.patterns.size());
  for (uint32_t index = 0; index < earlier.patterns.size(); ++index) {
    const Outline::Pattern& pattern = earlier.patterns[index];
    by_key[pattern.key] = index + 1;
    if (is_same_process && pattern.count == 1)
      by_id[mix_bits(pattern.first_id, pattern.type_tag)] = index + 1;
  }
  std::vector<const Outline::Pattern*> matches;
  matches.reserve(last.all().size());
  for (const PathPattern& pattern : last.all()) {
    uint32_t found = by_key.find(pattern.key);
    if (found == 0 && pattern.parent != PathPattern::kNoParent &&
        matches[pattern.parent] != nullptr)
      found = by_key.find(mix_bits(matches[pattern.parent]->key, pattern.step));
    if (found == 0 && pattern.count == 1) {
      const Outline::Pattern own = outline_of(pattern, last);
      found = by_id.find(mix_bits(own.first_id, own.type_tag));
    }
    matches.push_back(found == 0 ? nullptr : &earlier.patterns[found - 1]);
  }
  return matches;
}

}  // namespace

Outline::Outline(HeapSession& session) {
  const PathPatterns& heap = session.patterns();
  facts = session.facts();
  for (const PathPattern& pattern : heap.all()) {
    if (pattern.start == Start::kGarbage || pattern.is_structure) continue;
    live_bytes += pattern.bytes;
    patterns.push_back(outline_of(pattern, heap));
  }
  count_modules(heap, *this);
  for (const Finding& cycle : session.cycle_findings()) cycles[cycle.fingerprint] += cycle.bytes;
  for_high_refcounts(heap, [&](uint64_t id, uint64_t pattern, int64_t references) {
    unexplained_by_id[id] = references;
    unexplained_by_pattern[pattern] += references;
  });
}

std::vector<Levels> find_levels(std::span<const Outline> outlines, const Suspects& suspects,
                                const HeapSummary& before, const PathPatterns& last) {
  const std::vector<int64_t> zeros(outlines.size());
  std::vector<Levels> levels(suspects.list.size(), {zeros, zeros});
  const MovedThreads moved(before, last, suspects);
  std::unordered_map<uint64_t, uint64_t> patterns_by_id;
  for_high_refcounts(last, [&](uint64_t id, uint64_t pattern, int64_t /*references*/) {
    patterns_by_id[id] = pattern;
  });

  for (size_t at = 0; at < outlines.size(); ++at) {
    const Outline& outline = outlines[at];
    const std::vector<const Outline::Pattern*> matches = match_patterns(last, outline);
    for (PatternIndex index = 0; index < matches.size(); ++index) {
      const uint32_t member = suspects.members[index];
      if (member == kNoIndex || matches[index] == nullptr) continue;
      levels[member].bytes[at] += static_cast<int64_t>(matches[index]->bytes);
      levels[member].entries[at] += static_cast<int64_t>(matches[index]->entries);
    }
    for (size_t member = 0; member < levels.size(); ++member) {
      const Finding& finding = suspects.list[member].finding;
      if (finding.as<RisingRefcount>() != nullptr) {
        // An address means nothing in another run of the program.
        levels[member].entries[at] =
            outline.facts.header.pid == last.collected().heap.header().pid
                ? figure_or_zero(outline.unexplained_by_id, finding.example_id)
                : figure_or_zero(outline.unexplained_by_pattern,
                                 figure_or_zero(patterns_by_id, finding.example_id));
      } else if (finding.retention() == nullptr) {
        levels[member].bytes[at] = level_in(outline, finding);
      } else if (const std::optional<PatternIndex> root = moved.root_of(suspects.list[member])) {
        levels[member].threads.resize(outlines.size());
        levels[member].threads[at] = matches[*root] == nullptr ? 0 : matches[*root]->count;
      }
    }
  }
  return levels;
}

}  // namespace gcdump
