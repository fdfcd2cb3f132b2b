#include "analysis/retention/flame_graph.h"

#include "support/stable_hash.h"

namespace gcdump {
namespace {

constexpr uint32_t kDeepest = 40;

}  // namespace

FlameGraph::FlameGraph(const DominatorTree& tree, const PathPatterns& patterns)
    : patterns_(patterns),
      vocabulary_(patterns.collected().vocabulary),
      heap_(vocabulary_.heap()),
      namings_(patterns.all().size()) {
  for (const std::string_view section : kSectionNames) {
    const uint64_t key = stable_hash(section);
    bars_.push_back({.key = key, .step = key, .parent = kNoParent, .example = kNoObject});
    by_key_[key] = static_cast<uint32_t>(bars_.size());
  }

  const BigVector<Arrival> arrivals = find_arrivals();
  const BigVector<BarIndex> bar_of = place_stored_nodes(tree, arrivals);
  tree.private_values().for_each([&](ObjectIndex value) {
    const ObjectIndex holder = arrivals[value].source;
    const BarIndex bar = place(value, arrivals[value], {.object = holder, .bar = bar_of[holder]});
    bars_[bar].retained += heap_.size(value);
  });
  for (size_t bar = bars_.size(); bar-- > std::size(kSectionNames);) {
    bars_[bars_[bar].parent].retained += bars_[bar].retained;
  }
}

BigVector<FlameGraph::Arrival> FlameGraph::find_arrivals() const {
  const auto& visits = patterns_.paths().visits();
  BigVector<Arrival> arrivals(heap_.count());
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    const ShortestPaths::Visit& visit = visits[position];
    const bool starts = visit.parent == ShortestPaths::kNoParent;
    arrivals[visit.object] = {patterns_.at(position),
                              starts ? kNoObject : visits[visit.parent].object};
  }
  return arrivals;
}

// Gives the bar of each object.
BigVector<FlameGraph::BarIndex> FlameGraph::place_stored_nodes(const DominatorTree& tree,
                                                               const BigVector<Arrival>& arrivals) {
  const auto& nodes = tree.stored_nodes();
  BigVector<BarIndex> bar_of(heap_.count());
  BigVector<Holder> holders;
  holders.push_back({kNoObject, kNoParent, nodes[0].end});
  constexpr uint32_t kAhead = 32;
  for (uint32_t node = 1; node < nodes.size(); ++node) {
    if (node + kAhead < nodes.size()) {
      const ObjectIndex coming = nodes[node + kAhead].object;
      prefetch(&heap_.object(coming));
      prefetch(&arrivals[coming]);
      prefetch(&bar_of[coming]);
    }
    const ObjectIndex object = nodes[node].object;
    if (object >= heap_.defined_count()) continue;
    while (holders.back().end <= node) holders.pop_back();
    const BarIndex bar = bar_of[object] = place(object, arrivals[object], holders.back());
    bars_[bar].retained += heap_.size(object);
    holders.push_back({object, bar, nodes[node].end});
  }
  return bar_of;
}

// An object that Python code does not think of as one goes with its owner, and is not counted.
FlameGraph::BarIndex FlameGraph::place(ObjectIndex object, Arrival arrival, const Holder& holder) {
  const PathPattern& pattern = patterns_.all()[arrival.pattern];
  const Naming& naming = naming_of(arrival.pattern);
  const bool is_sys_modules = pattern.parent == PathPattern::kNoParent && pattern.is_namespace;
  if (is_sys_modules) return static_cast<BarIndex>(Section::kModules);
  if (naming.plumbing && arrival.source == holder.object) return holder.bar;

  // A module's functions hold its globals too, so the module itself seldom dominates them.
  const bool is_globals = naming.plumbing && vocabulary_.role(arrival.source) == Role::kModule;
  const ObjectIndex subject = is_globals ? arrival.source : object;
  const BarIndex parent =
      holder.bar == kNoParent ? static_cast<BarIndex>(section_of(subject, pattern)) : holder.bar;
  const bool named = vocabulary_.role(subject) == Role::kModule && !heap_.label(subject).empty();
  const BarIndex bar = bar_under(parent, named ? 0 : naming.edge, subject);
  if (!is_globals) ++bars_[bar].count;
  return bar;
}

Section FlameGraph::section_of(ObjectIndex object, const PathPattern& pattern) const {
  if (pattern.start == Start::kGarbage) return Section::kGarbage;
  if (pattern.start == Start::kStranded) return Section::kStranded;
  if (vocabulary_.role(object) == Role::kModule) return Section::kModules;
  if (pattern.parent != PathPattern::kNoParent) return Section::kShared;
  const bool variable =
      pattern.start == Start::kRoot &&
      heap_.roots()[patterns_.paths().visits()[pattern.first].root()].record.kind == "frame";
  return variable ? Section::kRunning : Section::kOutside;
}

const FlameGraph::Naming& FlameGraph::naming_of(PatternIndex pattern) {
  Naming& naming = namings_[pattern];
  if (std::exchange(naming.known, true)) return naming;
  const auto& visits = patterns_.paths().visits();
  const ShortestPaths::Visit* visit = &visits[patterns_.all()[pattern].first];
  if (visit->parent == ShortestPaths::kNoParent) {
    if (visit->start() != Start::kRoot) return naming;
    naming.edge = edges_.intern(full_name(heap_.roots()[visit->root()].record));
    return naming;
  }
  naming.plumbing = vocabulary_.enters_plumbing(visit->edge);
  std::vector<Step> steps;
  do {
    steps.insert(steps.begin(), {visits[visit->parent].object, visit->edge});
    visit = &visits[visit->parent];
  } while (steps.size() < kMostStepsInHop && visit->parent != ShortestPaths::kNoParent &&
           vocabulary_.enters_plumbing(visit->edge));
  Hop hop = fold_hop(vocabulary_, steps);
  hop.reference = hop.reference.without_key();
  naming.edge = edges_.intern(spell_reference(hop));
  return naming;
}

FlameGraph::BarIndex FlameGraph::bar_under(BarIndex parent, StringIndex edge, ObjectIndex object) {
  const TypeIndex type = vocabulary_.canonical(heap_.object(object).type);
  const StringIndex label = has_label(vocabulary_.type_role(type)) ? heap_.note(object).label : 0;
  const uint64_t shortcut = mix_bits(uint64_t{parent} << 32 | edge, uint64_t{type} << 32 | label);
  if (const uint32_t known = shortcuts_.find(shortcut)) return known - 1;

  const uint64_t step =
      mix_bits(mix_bits(stable_hash(edges_[edge]), stable_hash(heap_.types()[type].name)),
               stable_hash(heap_.strings()[label]));
  BarIndex bar = fold_target(parent, step, type);
  if (bar == kNoParent) {
    bar = static_cast<BarIndex>(bars_.size());
    bars_.push_back({.key = mix_bits(bars_[parent].key, step),
                     .step = step,
                     .parent = parent,
                     .depth = bars_[parent].depth + 1,
                     .edge = edge,
                     .type = type,
                     .label = label,
                     .example = object});
    by_key_[bars_[bar].key] = bar + 1;
  }
  shortcuts_[shortcut] = bar + 1;
  return bar;
}

// An instance folds into an outer one of its class. Built-in containers hold each other everywhere
// without being one structure, so they fold only where two steps in a row repeat.
FlameGraph::BarIndex FlameGraph::fold_target(BarIndex parent, uint64_t step, TypeIndex type) const {
  const bool instance = vocabulary_.type_role(type) == Role::kInstance;
  for (BarIndex at = parent; bars_[at].parent != kNoParent; at = bars_[at].parent) {
    const Bar& outer = bars_[at];
    const bool repeats = outer.step == step && bars_[outer.parent].step == bars_[parent].step;
    if (repeats || (instance && outer.type == type)) return at;
  }
  return bars_[parent].depth == kDeepest ? parent : kNoParent;
}

}  // namespace gcdump
