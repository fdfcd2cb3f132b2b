#include "analysis/observation/entrances.h"

namespace gcdump {

using TargetKind = StoreTarget::Kind;

std::optional<Entrance> assignable_reference(const PathPatterns& patterns, PatternIndex index) {
  const Vocabulary& vocabulary = patterns.collected().vocabulary;
  const PathPattern& pattern = patterns.all()[index];
  const ShortestPaths::Visit& visit = patterns.paths().visits()[pattern.first];
  if (pattern.parent == PathPattern::kNoParent) {
    if (!pattern.by_thread) return std::nullopt;
    const Reference root = Reference::parse(vocabulary.heap().roots()[visit.root()].record.name);
    if (root.kind != Reference::Kind::kLocal) return std::nullopt;
    return Entrance{TargetKind::kVariable, index, root.name};
  }
  const Reference reference = vocabulary.reference(visit.edge);
  if (reference.link != Link::kNone || pattern.in_modules || reference.has_no_syntax())
    return std::nullopt;
  if (!pattern.is_item) return Entrance{TargetKind::kVariable, index, reference.name};
  const Family holder = vocabulary.type(patterns.all()[pattern.parent].type).family;
  if (holder != Family::kList && !is_dict(holder)) return std::nullopt;
  return Entrance{TargetKind::kItem, index, kItemVariable};
}

bool is_growable_container(Family family) {
  return is_dict(family) || family == Family::kList || family == Family::kSet ||
         family == Family::kDeque;
}

std::vector<Entrance> entrances_of(const PathPatterns& patterns, const Suspects& suspects,
                                   const Suspect& suspect) {
  constexpr int kMostSteps = 12;
  const auto family_of = [&](PatternIndex index) {
    return patterns.collected().vocabulary.type(patterns.all()[index].type).family;
  };
  const PathPattern& entry = patterns.all()[suspect.entry];
  const bool piles_up = suspects.amounts[suspect.entry].count > 0 && entry.count > 1;
  const bool is_in_container = entry.parent != PathPattern::kNoParent && entry.is_item &&
                               is_growable_container(family_of(entry.parent));
  std::vector<Entrance> entrances;
  if (is_in_container && suspects.amounts[suspect.entry].count > 0)
    entrances.push_back({TargetKind::kContainer, entry.parent});
  if (!piles_up) {
    entrances.push_back({is_growable_container(family_of(suspect.entry)) ? TargetKind::kContainer
                                                                         : TargetKind::kBuffer,
                         suspect.entry});
  }
  // A variable further up may be given a larger copy of the whole, or the new head of a chain.
  const PatternIndex innermost = piles_up ? entry.parent : suspect.entry;
  PatternIndex index = innermost;
  for (int steps = 0; steps < kMostSteps && index != PathPattern::kNoParent;
       ++steps, index = patterns.all()[index].parent) {
    std::optional<Entrance> entrance = assignable_reference(patterns, index);
    if (!entrance || (index != innermost && patterns.all()[index].count > 1)) continue;
    const bool is_one_tuple = family_of(innermost) == Family::kTuple && entry.is_item &&
                              family_of(suspect.entry) != Family::kTuple;
    if (piles_up && !is_in_container && !is_one_tuple)
      entrance->growth = StoreTarget::Growth::kChain;
    if (index == suspect.entry) entrance->growth = StoreTarget::Growth::kAny;
    entrances.push_back(*entrance);
  }
  return entrances;
}

}  // namespace gcdump
