#include "analysis/commands/why.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>

#include "analysis/retention/path_patterns.h"
#include "support/background.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump {
namespace {

struct Selection {
  std::string subject;
  ObjectSet objects;
};

Selection select_address(const Vocabulary& vocabulary, uint64_t address) {
  const Heap& heap = vocabulary.heap();
  const ObjectIndex object = heap.find(address);
  if (object == kNoObject) {
    throw UsageError(
        fmt::format("{}: no object has the address {:#x}; an address is what id() gave "
                    "in the process, at the time of the dump",
                    heap.name(), address));
  }
  Selection selection{
      fmt::format("{} at {:#x}", spell_object(describe_object(vocabulary, object)), address),
      ObjectSet(heap.count())};
  selection.objects.insert(object);
  return selection;
}

[[noreturn]] void refuse_type(const Heap& heap, const std::string& query) {
  std::vector<std::string> names;
  for (const TypeRecord& type : std::span(heap.types()).subspan(1)) names.push_back(type.name);
  const std::vector<std::string> similar = closest(query, names, 5);
  throw UsageError(fmt::format("{}: no object has the type {}; {}", heap.name(), query,
                               similar.empty()
                                   ? "`gcdump top` lists the types"
                                   : fmt::format("did you mean {}?", fmt::join(similar, ", "))));
}

Selection select_type(const Vocabulary& vocabulary, const std::string& query) {
  const Heap& heap = vocabulary.heap();
  const std::string_view wanted =
      std::string_view(query).substr(query.starts_with("builtins.") ? 9 : 0);
  const std::string suffix = fmt::format(".{}", wanted);
  std::vector<bool> chosen(heap.types().size());
  std::set<std::string_view> names;
  for (const bool exact : {true, false}) {
    for (size_t type = 1; type < chosen.size(); ++type) {
      const std::string& name = heap.types()[type].name;
      chosen[type] = exact ? name == wanted : name.ends_with(suffix);
      if (chosen[type]) names.insert(name);
    }
    if (!names.empty()) break;
  }
  if (names.empty()) {
    // A class with no instance is an answer, not a misspelling.
    for (const Note& note : heap.notes()) {
      const std::string_view label = heap.strings()[note.label];
      if (vocabulary.role(note.object) != Role::kClass) continue;
      if (label == wanted || label.ends_with(suffix)) names.insert(label);
    }
  }
  if (names.empty()) refuse_type(heap, query);
  Selection selection{shorten(fmt::format("{}", fmt::join(names, ", ")), 200),
                      ObjectSet(heap.count())};
  for (const ObjectIndex object : heap.defined()) {
    if (chosen[heap.object(object).type]) selection.objects.insert(object);
  }
  return selection;
}

struct Cohort {
  uint64_t count = 0;
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;
  uint32_t example = 0;  // a position, or a node of the unreachable graph
  bool in_cycle = false;
};

void add(Cohort& group, const Heap& heap, ObjectIndex object, uint32_t example, bool in_cycle) {
  if (group.count++ == 0) {
    group.example = example;
    group.in_cycle = in_cycle;
  }
  group.bytes += heap.size(object);
  group.native_bytes += heap.native_size(object);
}

// Takes the objects that cycles hold out of the selection, and groups them by finding.
std::vector<Cohort> group_by_cycle(const CycleGroups& cycles, ObjectSet& selected) {
  std::vector<Cohort> groups(cycles.groups().size());
  for (const Node node : cycles.unreachable().graph().nodes()) {
    const ObjectIndex object = cycles.unreachable().object(node);
    if (!selected.contains(object) || cycles.group_of(node) == kNoIndex) continue;
    selected.erase(object);
    add(groups[cycles.group_of(node)], cycles.collected().heap, object, node, true);
  }
  return groups;
}

// Objects that are held by others of the selection, as down a tree, go with the topmost.
std::vector<Cohort> group_by_pattern(const PathPatterns& patterns, const ObjectSet& selected) {
  const auto& visits = patterns.paths().visits();
  std::vector<bool> has_selected(patterns.all().size());
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    if (selected.contains(visits[position].object)) has_selected[patterns.at(position)] = true;
  }
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  std::vector<PatternIndex> topmost(patterns.all().size(), PathPattern::kNoParent);
  for (PatternIndex index = 0; index < topmost.size(); ++index) {
    const PathPattern& pattern = patterns.all()[index];
    if (pattern.parent != PathPattern::kNoParent) topmost[index] = topmost[pattern.parent];
    // Built-in containers hold each other everywhere, without being one structure.
    const bool leads = has_selected[index] && vocabulary.type_role(pattern.type) == Role::kInstance;
    if (topmost[index] == PathPattern::kNoParent && leads) topmost[index] = index;
  }
  std::vector<Cohort> groups(patterns.all().size());
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    if (!selected.contains(visits[position].object)) continue;
    const PatternIndex pattern = patterns.at(position);
    add(groups[topmost[pattern] == PathPattern::kNoParent ? pattern : topmost[pattern]],
        vocabulary.heap(), visits[position].object, position, false);
  }
  return groups;
}

}  // namespace

WhyReport why(HeapSession& session, const std::string& query, size_t most_groups) {
  const CollectedHeap& collected = session.collected();
  const Heap& heap = collected.heap;
  const auto address = parse_address(query);
  Selection selection = address ? select_address(collected.vocabulary, *address)
                                : select_type(collected.vocabulary, query);

  const bool has_unreachable = !collected.reachable.contains_all(selection.objects);
  auto describe = in_background([&] {
    if (has_unreachable) session.cycle_findings();
  });
  ObjectSet alive = selection.objects.copy();
  alive.keep_only(collected.reachable);
  std::optional<PathPatterns> patterns(std::in_place, collected, alive);
  describe.get();

  std::vector<Cohort> groups;
  if (has_unreachable) groups = group_by_cycle(session.cycles(), selection.objects);
  // Seldom: no root leads to it, and yet no reported cycle holds it.
  if (!alive.contains_all(selection.objects)) patterns.emplace(collected, selection.objects);
  const ShortestPaths& paths = patterns->paths();
  const std::vector<Cohort> rooted = group_by_pattern(*patterns, selection.objects);
  groups.insert(groups.end(), rooted.begin(), rooted.end());
  std::erase_if(groups, [](const Cohort& group) { return group.count == 0; });
  std::stable_sort(groups.begin(), groups.end(), [](const Cohort& a, const Cohort& b) {
    return std::tie(b.bytes, b.count) < std::tie(a.bytes, a.count);
  });

  WhyReport report{.heap = session.facts(), .subject = selection.subject};
  for (const Cohort& group : groups) {
    report.count += group.count;
    report.bytes += group.bytes;
    report.native_bytes += group.native_bytes;
    if (report.groups.size() == most_groups) continue;
    PathGroup& shown =
        report.groups.emplace_back(PathGroup{group.count, group.bytes, group.native_bytes});
    if (group.in_cycle) {
      const CycleGroups& cycles = session.cycles();
      const ObjectIndex object = cycles.unreachable().object(group.example);
      shown.example_id = heap.id(object);
      shown.cycle = session.cycle_findings()[cycles.group_of(group.example)];
      shown.path = fold_path(collected.vocabulary, cycles.steps_to(group.example));
      shown.path.end = describe_object(collected.vocabulary, object);
    } else {
      shown.example_id = heap.id(paths.visits()[group.example].object);
      shown.path = paths.path_to(group.example);
      shown.holder = group.count > 1 ? generalized(heap, shown.path.hops) : shown.path.hops;
    }
  }
  return report;
}

}  // namespace gcdump
