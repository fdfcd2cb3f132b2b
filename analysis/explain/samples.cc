#include "analysis/explain/samples.h"

#include <map>

#include "support/interned.h"

namespace gcdump {
namespace {

// The name of the local variable that leads to the pattern, if one does.
std::string_view variable_of(const PathPatterns& patterns, const PathPattern& pattern) {
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  const ShortestPaths::Visit& visit = patterns.paths().visits()[pattern.first];
  if (pattern.by_thread) {
    const Reference root = Reference::parse(vocabulary.heap().roots()[visit.root()].record.name);
    return root.kind == Reference::Kind::kLocal ? intern(root.name) : "";
  }
  const bool is_local = pattern.parent != PathPattern::kNoParent &&
                        vocabulary.kind(visit.edge) == Reference::Kind::kLocal;
  return is_local ? vocabulary.reference(visit.edge).name : "";
}

void choose_patterns(const PathPatterns& patterns, const Suspects& suspects,
                     std::vector<Sample>& samples) {
  const std::vector<Amount>& amounts = suspects.amounts;
  std::vector<int64_t> below(amounts.size());
  std::vector<std::map<std::string_view, int64_t>> variables(samples.size());
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  const auto is = [&](PatternIndex index, Family family) {
    return vocabulary.type(patterns.all()[index].type).family == family;
  };
  // Event loops other than asyncio have tasks of their own, but the same coroutines.
  const auto rank_as_tasks = [&](PatternIndex index) {
    const TypeIndex type = patterns.all()[index].type;
    const PatternIndex parent = patterns.all()[index].parent;
    // A coroutine that another awaits is part of the same task. Up to 3.10 a frame is between them.
    const bool is_outermost = is(index, Family::kCoroutine) &&
                              (parent == PathPattern::kNoParent ||
                               (!is(parent, Family::kCoroutine) && !is(parent, Family::kFrame)));
    const int kind = vocabulary.type_role(type) == Role::kTask ? 2 : is_outermost ? 1 : 0;
    return std::pair(kind > 0 ? amounts[index].count : 0, kind);
  };
  for (auto index = static_cast<PatternIndex>(amounts.size()); index-- > 0;) {
    const PathPattern& pattern = patterns.all()[index];
    const uint32_t member = suspects.members[index];
    if (member == kNoIndex) continue;
    Sample& sample = samples[member];
    if (sample.heaviest == PathPattern::kNoParent ||
        amounts[index].bytes >= amounts[sample.heaviest].bytes)
      sample.heaviest = index;
    if (rank_as_tasks(index).first > 0 && (sample.tasks == PathPattern::kNoParent ||
                                           rank_as_tasks(index) >= rank_as_tasks(sample.tasks))) {
      sample.tasks = index;
    }
    below[index] += amounts[index].bytes;
    if (pattern.parent != PathPattern::kNoParent) below[pattern.parent] += below[index];
    if (const std::string_view name = variable_of(patterns, pattern); !name.empty())
      variables[member][name] += below[index];
  }
  for (size_t member = 0; member < samples.size(); ++member) {
    for (const auto& [name, bytes] : variables[member])
      samples[member].variables.push_back(
          {name, static_cast<uint64_t>(std::max<int64_t>(bytes, 0))});
    std::ranges::stable_sort(samples[member].variables, std::greater(), &Waiters::Variable::bytes);
  }
}

}  // namespace

std::vector<Sample> take_samples(const PathPatterns& patterns, const Suspects& suspects,
                                 const SiteFinder& sites) {
  std::vector<Sample> samples(suspects.with_entry());
  if (samples.empty()) return samples;
  choose_patterns(patterns, suspects, samples);

  const Heap& heap = patterns.collected().heap;
  const auto& visits = patterns.paths().visits();
  // Some containers are visited from their newest item and some from their oldest, so the search
  // stops half-way through a pattern.
  std::vector<uint64_t> left(patterns.all().size());
  for (size_t member = 0; member < samples.size(); ++member) {
    Sample& sample = samples[member];
    const PatternIndex entry = suspects.list[member].entry;
    if (sample.heaviest == PathPattern::kNoParent) sample.heaviest = entry;
    sample.entry = patterns.all()[entry].first;
    sample.heavy = kNoIndex;
    for (const PatternIndex index : {sample.heaviest, entry, sample.tasks}) {
      if (index != PathPattern::kNoParent)
        left[index] = std::min(patterns.all()[index].count, PathPatterns::kFewestVisited) / 2 + 1;
    }
  }
  auto wanted = std::ranges::count_if(left, [](uint64_t count) { return count > 0; });
  for (Sample::Position position = 0; position < visits.size() && (wanted > 0 || sites.is_traced());
       ++position) {
    const PatternIndex index = patterns.at(position);
    const uint32_t member =
        left[index] > 0 || sites.is_traced() ? suspects.members[index] : kNoIndex;
    if (member == kNoIndex) continue;
    Sample& sample = samples[member];
    const PathPattern& pattern = patterns.all()[index];
    const uint64_t size = heap.size(visits[position].object);
    if (left[index] > 0) {
      if (index == suspects.list[member].entry) sample.entry = position;
      if (index == sample.tasks) sample.task = position;
      if (index == sample.heaviest && size >= pattern.bytes / pattern.count)
        sample.heavy = position;
      if (left[index] > 1 || index != sample.heaviest || sample.heavy != kNoIndex) --left[index];
      wanted -= left[index] == 0 ? 1 : 0;
    }
    if (sites.is_traced() && suspects.amounts[index].count > 0) {
      const double new_part =
          static_cast<double>(suspects.amounts[index].count) / static_cast<double>(pattern.count);
      sites.count_allocation(visits[position].object, static_cast<double>(size) * new_part,
                             sample.allocations);
    }
  }
  for (Sample& sample : samples) {
    if (sample.heavy == kNoIndex) sample.heavy = patterns.all()[sample.heaviest].first;
  }
  return samples;
}

}  // namespace gcdump
