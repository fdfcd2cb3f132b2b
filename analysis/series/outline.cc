#include "analysis/series/outline.h"

#include "analysis/cycles/cycle_findings.h"
#include "analysis/growth/growth_findings.h"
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
  const MemoryLedger& ledger = outline.facts.memory;
  if (cause.kind == Kind::kNative) return native_level(cause, outline.facts);
  if (cause.kind != Kind::kFragmentation) return figure_or_zero(outline.cycles, cause.fingerprint);
  return static_cast<int64_t>(cause.identity == "malloc" ? ledger.malloc_free
                                                         : ledger.pymalloc_free);
}

}  // namespace

Outline::Outline(const PathPatterns& heap) : facts(heap.collected().facts()) {
  for (const PathPattern& pattern : heap.all()) {
    if (pattern.start == Start::kGarbage) continue;
    modules += pattern.in_modules ? pattern.count : 0;
    live_bytes += pattern.bytes;
    patterns.push_back({pattern.key, pattern.bytes, pattern.count + pattern.items});
  }
  for (const Finding& cycle :
       describe_cycles(CycleGroups(heap.collected()), SourceLocator(heap.collected().vocabulary))) {
    cycles[cycle.fingerprint] += cycle.bytes;
  }
  for_high_refcounts(heap, [&](uint64_t id, uint64_t pattern, int64_t references) {
    unexplained_by_id[id] = references;
    unexplained_by_pattern[pattern] += references;
  });
}

LevelFinder::LevelFinder(const std::vector<Outline>& outlines, const HeapSummary& before,
                         const PathPatterns& after)
    : outlines_(outlines), after_(after) {
  const Suspects suspects = find_growth(before, after);
  std::vector<Levels*> levels;
  levels.reserve(suspects.list.size());
  for (const Suspect& suspect : suspects.list)
    levels.push_back(&of_holders_.try_emplace(suspect.finding.fingerprint, zeros()).first->second);
  for (size_t at = 0; at < outlines.size(); ++at) {
    for (const Outline::Pattern& pattern : outlines[at].patterns) {
      const PathPattern* last = after.find(pattern.key);
      const uint32_t member =
          last == nullptr ? kNoIndex : suspects.members[last - after.all().data()];
      if (member == kNoIndex) continue;
      levels[member]->bytes[at] += static_cast<int64_t>(pattern.bytes);
      levels[member]->entries[at] += static_cast<int64_t>(pattern.entries);
    }
  }
  for_high_refcounts(after, [&](uint64_t id, uint64_t pattern, int64_t /*references*/) {
    patterns_of_risers_[id] = pattern;
  });
}

Levels LevelFinder::of(const Finding& finding) const {
  if (const auto found = of_holders_.find(finding.fingerprint); found != of_holders_.end())
    return found->second;
  if (finding.kind == Kind::kUnowned) return of_refcount(finding);
  Levels levels = zeros();
  for (size_t at = 0; at < outlines_.size(); ++at)
    levels.bytes[at] = level_in(outlines_[at], finding);
  return levels;
}

Levels LevelFinder::zeros() const {
  return {std::vector<int64_t>(outlines_.size()), std::vector<int64_t>(outlines_.size())};
}

// An address means nothing in another run.
Levels LevelFinder::of_refcount(const Finding& finding) const {
  const uint64_t pattern = figure_or_zero(patterns_of_risers_, finding.example_id);
  Levels levels = zeros();
  for (size_t at = 0; at < outlines_.size(); ++at) {
    const Outline& outline = outlines_[at];
    levels.entries[at] = outline.facts.header.pid == after_.collected().heap.header().pid
                             ? figure_or_zero(outline.unexplained_by_id, finding.example_id)
                             : figure_or_zero(outline.unexplained_by_pattern, pattern);
  }
  return levels;
}

}  // namespace gcdump
