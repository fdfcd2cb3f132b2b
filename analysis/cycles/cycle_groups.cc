#include "analysis/cycles/cycle_groups.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "analysis/cycles/startup_filter.h"
#include "support/stable_hash.h"

namespace gcdump {
namespace {

uint64_t group_key(Kind kind, bool startup, uint64_t identity) {
  return mix_bits(identity, static_cast<uint64_t>(kind) << 1 | (startup ? 1 : 0));
}

void add_cuts(CycleGroup& group, KindIndex reference_kind, CycleGroup::Cuts more) {
  CycleGroup::Cuts& cuts = group.cuts[reference_kind];
  cuts.rank = std::max(cuts.rank, more.rank);
  cuts.references += more.references;
}

}  // namespace

CycleGroups::CycleGroups(const CollectedHeap& collected)
    : collected_(collected),
      unreachable_(collected),
      reference_kinds_(collected, unreachable_),
      is_cut_(unreachable_.graph().arc_count()) {
  find_cycles();
  merge_groups();
  find_holdings();
}

std::vector<Step> CycleGroups::steps_to(Node node, size_t most) const {
  std::vector<Step> steps;
  for (; holdings_[node].parent != kNoIndex && steps.size() < most; node = holdings_[node].parent) {
    steps.push_back(unreachable_.step(holdings_[node].parent, holdings_[node].arc));
  }
  // A cycle's dict or cell is shown as a part of its owner.
  if (steps.size() < most) reference_kinds_.add_steps_from_owner(node, steps);
  std::reverse(steps.begin(), steps.end());
  return steps;
}

// Nothing for a component that is no cycle, or a cycle that this collection does not examine.
std::optional<Kind> CycleGroups::kind_of(IndexRange members) const {
  const Heap& heap = collected_.heap;
  bool cyclic = false;
  bool hidden = false;
  bool finalizer = false;
  bool in_flux = false;
  unreachable_.for_each_inner_arc(members, [&](Node node, Arc arc) {
    cyclic = true;
    in_flux |= collected_.external.in_flux.contains(unreachable_.object(node));
    hidden |= is_hidden(heap, unreachable_.object(node), unreachable_.edge(arc));
    finalizer |= has_pending_finalizer(heap, unreachable_.object(node));
  });
  if (!cyclic) return std::nullopt;
  switch (collected_.collection.verdict(unreachable_.object(members.from))) {
    case Verdict::kAlive:
      return hidden && !in_flux ? std::optional(Kind::kHiddenCycle) : std::nullopt;
    case Verdict::kUncollectable:
      return Kind::kUncollectable;
    default:
      return finalizer ? Kind::kResurrection : Kind::kCycle;
  }
}

// "dict [*]" alone would name every cycle of plain containers.
std::string CycleGroups::member_types(IndexRange members) const {
  std::set<std::string_view> types;
  unreachable_.for_each_inner_arc(members, [&](Node, Arc arc) {
    types.insert(reference_kinds_[reference_kinds_.of(arc).kind].hop.type.name);
  });
  return types.size() < 2 ? "" : without_numbers(fmt::format(" among {}", fmt::join(types, ", ")));
}

// Each type that hides a reference has an author of its own to tell. Containers are untracked only
// because of what they hold.
std::string_view CycleGroups::hiding_type(IndexRange members) const {
  std::pair<bool, std::string_view> best{true, ""};
  unreachable_.for_each_inner_arc(members, [&](Node node, Arc arc) {
    const ObjectIndex object = unreachable_.object(node);
    if (!is_hidden(collected_.heap, object, unreachable_.edge(arc))) return;
    const std::pair<bool, std::string_view> other{is_container(collected_.vocabulary.role(object)),
                                                  native_name(collected_.heap.type_of(object))};
    if (best.second.empty() || other < best) best = other;
  });
  return best.second;
}

void CycleGroups::add_former_identities(CycleGroup& group, IndexRange members,
                                        const Cutter::Result& cut, std::string_view suffix) const {
  // Names that were made up for each instance never matched twice, so a few will do.
  constexpr size_t kMost = 256;
  if (group.former_identities.size() >= kMost) return;
  const auto add = [&](const std::string& name, std::string_view ending) {
    const std::string_view identity = group.identity;
    if (!identity.starts_with(name) || identity.substr(name.size()) != ending)
      group.former_identities.insert(name + std::string(ending));
  };
  if (group.made) {
    if (const auto made =
            find_made_at_run_time(collected_.vocabulary, unreachable_, members, Spelling::kFormer))
      add(made->identity, "");
    return;
  }
  add(reference_kinds_[cut.signature.kind].former_identity, suffix);
  const ReferenceKind& young = reference_kinds_[cut.former_young_signature.kind];
  add(young.former_young_identity,
      young.private_to_library && group.kind != Kind::kHiddenCycle ? "" : suffix);
}

void CycleGroups::find_cycles() {
  Cutter cutter(collected_, unreachable_, reference_kinds_);
  std::optional<StartupFilter> startup_filter;
  FlatMap<uint32_t> by_key;  // plus one
  for (const uint32_t component : unreachable_.components()) {
    const IndexRange members = unreachable_.members(component);
    const std::optional<Kind> kind = kind_of(members);
    if (!kind) continue;
    if (!startup_filter) startup_filter.emplace(collected_.vocabulary);
    if (startup_filter->is_own_list(unreachable_.object(members.from))) continue;
    const bool startup =
        startup_filter->made_by_startup(unreachable_, members, kind == Kind::kHiddenCycle);
    const Cutter::Result& cut = cutter.cut(members, kind == Kind::kHiddenCycle, is_cut_);
    const auto made = kind == Kind::kHiddenCycle
                          ? std::nullopt
                          : find_made_at_run_time(collected_.vocabulary, unreachable_, members,
                                                  Spelling::kCurrent);
    std::string suffix = !made && cut.signature.rank <= Rank::kItem ? member_types(members) : "";
    if (kind == Kind::kHiddenCycle) suffix += fmt::format(" through {}", hiding_type(members));
    const std::string identity =
        (made ? made->identity : reference_kinds_[cut.signature.kind].identity) + suffix;

    uint32_t& known = by_key[group_key(*kind, startup, stable_hash(identity))];
    if (known == 0) {
      groups_.push_back({*kind, startup, identity, cut.signature, made});
      known = static_cast<uint32_t>(groups_.size());
    }
    CycleGroup& group = groups_[known - 1];
    ++group.instances;
    add_former_identities(group, members, cut, suffix);
    if (!made) group.mistakes.insert(cut.mistakes.begin(), cut.mistakes.end());
    for (const auto& [ranked, count] : cut.kinds)
      add_cuts(group, ranked.kind, {ranked.rank, count});
    if (kind == Kind::kHiddenCycle) {
      unreachable_.for_each_inner_arc(members, [&](Node, Arc arc) {
        group.guessed |= collected_.heap.is_guessed(unreachable_.edge(arc));
      });
    }
    cycles_.push_back({members, known - 1, 0});
  }
}

// A small tree may lack the kind of reference that names a large one. If what names one group is
// among the cuts of another, they are the same mistake.
void CycleGroups::merge_groups() {
  const auto has_own_name = [](const CycleGroup& group) {
    return !group.made && group.kind != Kind::kHiddenCycle &&
           group.signature.rank >= Rank::kVariable;
  };
  FlatMap<uint32_t> by_signature;  // plus one
  for (uint32_t index = 0; index < groups_.size(); ++index) {
    const CycleGroup& group = groups_[index];
    if (!has_own_name(group)) continue;
    by_signature[group_key(group.kind, group.startup, stable_hash(group.identity))] = index + 1;
  }
  std::vector<uint32_t> leaders(groups_.size());
  std::iota(leaders.begin(), leaders.end(), 0);
  const auto leader_of = [&](uint32_t index) {
    while (leaders[index] != index) index = leaders[index] = leaders[leaders[index]];
    return index;
  };
  for (uint32_t index = 0; index < groups_.size(); ++index) {
    const CycleGroup& group = groups_[index];
    if (!has_own_name(group)) continue;
    for (const auto& [reference_kind, cuts] : group.cuts) {
      const uint32_t other = by_signature.find(group_key(
          group.kind, group.startup, stable_hash(reference_kinds_[reference_kind].identity)));
      if (other == 0) continue;
      const uint32_t a = leader_of(index);
      const uint32_t b = leader_of(other - 1);
      const bool a_leads = reference_kinds_.precedes(groups_[a].signature, groups_[b].signature);
      leaders[a_leads ? b : a] = a_leads ? a : b;
    }
  }

  std::vector<CycleGroup> merged;
  std::vector<uint32_t> places(groups_.size());
  for (uint32_t index = 0; index < groups_.size(); ++index) {
    if (leader_of(index) != index) continue;
    places[index] = static_cast<uint32_t>(merged.size());
    merged.push_back(std::move(groups_[index]));
  }
  for (uint32_t index = 0; index < groups_.size(); ++index) {
    if (leader_of(index) == index) continue;
    CycleGroup& leader = merged[places[leader_of(index)]];
    leader.instances += groups_[index].instances;
    leader.guessed |= groups_[index].guessed;
    // In a dump of its own, it would go by its own name.
    leader.mistakes.insert(groups_[index].signature.kind);
    leader.mistakes.merge(groups_[index].mistakes);
    for (const auto& [reference_kind, cuts] : groups_[index].cuts)
      add_cuts(leader, reference_kind, cuts);
  }
  for (Cycle& cycle : cycles_) cycle.group = places[leader_of(cycle.group)];
  groups_ = std::move(merged);
}

// Each object is charged to one cycle, so that the findings add up.
void CycleGroups::find_holdings() {
  const Graph& graph = unreachable_.graph();
  holdings_ = BigVector<Holding>(graph.node_count(), {kNoIndex, kNoIndex, kNoIndex, false});
  for (uint32_t cycle = 0; cycle < cycles_.size(); ++cycle) {
    for (const Node node : cycles_[cycle].members) holdings_[node].cycle = cycle;
  }
  BigVector<Node> queue;
  for (const uint32_t component : unreachable_.components()) {
    const IndexRange members = unreachable_.members(component);
    bool shared = false;
    queue.clear();
    for (const Node node : members) {
      shared |= holdings_[node].shared;
      if (holdings_[node].cycle != kNoIndex) queue.push_back(node);
    }
    const bool all_held = queue.size() == members.size();
    // A free-threaded build frees some objects only in a collection, though they are on no cycle.
    const bool is_dead =
        collected_.heap.header().free_threaded && queue.empty() && members.size() == 1;
    // What no reported cycle holds still keeps its part of the unreachable graph alive.
    if (queue.empty()) {
      for (const Node node : members) queue.push_back(node);
    }
    for (size_t at = 0; at < queue.size(); ++at) {
      const Node node = queue[at];
      const uint32_t cycle = holdings_[node].cycle;
      holdings_[node].shared = shared;
      if (cycle != kNoIndex)
        cycles_[cycle].bytes += collected_.heap.size(unreachable_.object(node));
      for (const Arc arc : graph.arcs(node)) {
        const Node target = graph.target(arc);
        if (all_held && members.contains(target)) continue;
        Holding& held = holdings_[target];
        if (held.cycle == kNoIndex && cycle != kNoIndex) {
          held = {cycle, node, arc, held.shared};
          if (members.contains(target)) queue.push_back(target);
        }
        if (members.contains(target)) continue;
        const bool foreign = cycle == kNoIndex ? !is_dead : group_of(target) != group_of(node);
        held.shared |= shared || foreign;
        if (foreign && cycle != kNoIndex) groups_[group_of(target)].shared_with = group_of(node);
      }
    }
  }

  std::vector<uint64_t> most(groups_.size());
  for (const Cycle& cycle : cycles_) {
    CycleGroup& group = groups_[cycle.group];
    if (group.example.size() > 0 && cycle.bytes <= most[cycle.group]) continue;
    most[cycle.group] = cycle.bytes;
    group.example = cycle.members;
  }
}

}  // namespace gcdump
