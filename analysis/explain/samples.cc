#include "analysis/explain/samples.h"

#include <map>

namespace gcdump {
namespace {

std::string variable_of(const PathPatterns& patterns, const PathPattern& pattern) {
  constexpr std::string_view kLocal = "local ";
  const Heap& heap = patterns.collected().heap;
  const ShortestPaths::Visit& visit = patterns.paths().visits()[pattern.first];
  const std::string_view name = pattern.by_thread ? heap.roots()[visit.root()].record.name
                                : pattern.parent == PathPattern::kNoParent
                                    ? std::string_view()
                                    : heap.strings()[heap.edge_name(visit.edge).string()];
  return name.starts_with(kLocal) ? std::string(name.substr(kLocal.size())) : "";
}

void choose_patterns(const PathPatterns& patterns, const Suspects& suspects,
                     std::vector<Sample>& samples) {
  const std::vector<Amount>& amounts = suspects.amounts;
  std::vector<int64_t> below(amounts.size());
  std::vector<std::map<std::string, int64_t>> variables(samples.size());
  const auto name_of_type = [&](PatternIndex index) -> const std::string& {
    return patterns.collected().heap.types()[patterns.all()[index].type].name;
  };
  // Event loops other than asyncio have tasks of their own, but the same coroutines.
  const auto rank_as_tasks = [&](PatternIndex index) {
    const Vocabulary& vocabulary = patterns.collected().vocabulary;
    const TypeIndex type = patterns.all()[index].type;
    const PatternIndex parent = patterns.all()[index].parent;
    // One that another awaits is a part of the same task. Up to 3.10 a frame stands between them.
    const bool is_outermost =
        name_of_type(index) == "coroutine" &&
        (parent == PathPattern::kNoParent ||
         (name_of_type(parent) != "coroutine" && name_of_type(parent) != "frame"));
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
    if (std::string name = variable_of(patterns, pattern); !name.empty())
      variables[member][std::move(name)] += below[index];
  }
  for (size_t member = 0; member < samples.size(); ++member) {
    for (const auto& [name, bytes] : variables[member])
      samples[member].variables.push_back(Amount{0, bytes}.to_tally(name));
    sort_tallies(samples[member].variables);
  }
}

}  // namespace

std::vector<Sample> take_samples(const PathPatterns& patterns, const Suspects& suspects,
                                 const SiteFinder& sites) {
  std::vector<Sample> samples(suspects.list.size());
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
