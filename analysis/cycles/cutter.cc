#include "analysis/cycles/cutter.h"

#include <algorithm>
#include <numeric>
#include <set>
#include <span>

namespace gcdump {
namespace {

// Each test is linear in the component, so a bound on their number keeps the whole linear.
size_t test_budget(size_t arcs) { return arcs < 20'000 ? 400 : arcs < 500'000 ? 96 : 32; }

// Copies of one mistake are usually identical, and are solved once.
constexpr size_t kLargestRemembered = 4096;
constexpr size_t kMostRemembered = 1 << 16;

size_t slot_of(RankedKind ranked) {
  return size_t{ranked.kind} * 2 + (ranked.rank == Rank::kPlumbing ? 1 : 0);
}

}  // namespace

const Cutter::Result& Cutter::cut(IndexRange members, bool only_hidden, BigVector<bool>& is_cut) {
  only_hidden_ = only_hidden;
  const uint64_t shape = load(members);
  result_.signature = result_.former_young_signature = groups_.front().ranked;
  for (Group& group : groups_) {
    if (reference_kinds_.precedes(group.ranked, result_.signature))
      result_.signature = group.ranked;
    if (reference_kinds_.formerly_preceded(group.ranked, result_.former_young_signature))
      result_.former_young_signature = group.ranked;
    group.ageless_rank = group.ranked.rank;
    group.ranked = reference_kinds_.by_age(group.ranked);
  }

  if (const auto known = solved_.find(shape); known != solved_.end()) {
    for (const uint32_t arc : known->second) arcs_[arc].removed = true;
  } else {
    solve();
    if (arcs_.size() <= kLargestRemembered && solved_.size() < kMostRemembered) {
      std::vector<uint32_t>& removed = solved_[shape];
      for (const Arc arc : graph_.arcs()) {
        if (arcs_[arc].removed) removed.push_back(arc);
      }
    }
  }

  for (Group& group : groups_) group.arcs = 0;
  const LocalArc* local = arcs_.begin();
  unreachable_.for_each_inner_arc(members, [&](Node, Arc arc) {
    is_cut[arc] = local->removed;
    groups_[local->group].arcs += local->removed;
    ++local;
  });
  result_.kinds.clear();
  for (const Group& group : groups_) {
    if (group.arcs > 0) result_.kinds.emplace_back(group.ranked, group.arcs);
  }
  find_mistakes(shape);
  return result_;
}

// It is a second search, so a huge tangle goes without.
void Cutter::find_mistakes(uint64_t shape) {
  constexpr size_t kLargestSearched = 200'000;
  result_.mistakes.clear();
  const bool is_one =
      result_.kinds.size() == 1 && result_.kinds[0].first.kind == result_.signature.kind;
  if (is_one || only_hidden_ || arcs_.size() > kLargestSearched) return;
  if (const auto known = mistakes_.find(shape); known != mistakes_.end()) {
    result_.mistakes = known->second;
    return;
  }
  for (Group& group : groups_) {
    group.ranked.rank = group.ageless_rank;
    group.removed = true;
  }
  start_search();
  keep_what_fits();
  // Kinds that were never tested are no proof of a mistake.
  for (const Group& group : groups_) {
    if (group.removed && group.ranked.rank >= Rank::kVariable && tests_left_ > 0)
      result_.mistakes.push_back(group.ranked.kind);
  }
  if (mistakes_.size() < kMostRemembered) mistakes_[shape] = result_.mistakes;
}

uint64_t Cutter::load(IndexRange members) {
  for (const Group& group : groups_) group_by_kind_[slot_of(group.ranked)] = 0;
  groups_.clear();
  graph_.clear();
  arcs_.clear();
  uint64_t shape = members.size();
  for (const Node node : members) {
    unreachable_.for_each_arc_within(members, node, [&](Arc arc) {
      const Node target = unreachable_.graph().target(arc);
      const RankedKind ranked = reference_kinds_.of(arc);
      const bool must_open = !only_hidden_ || is_hidden(collected_.heap, unreachable_.object(node),
                                                        unreachable_.edge(arc));
      arcs_.push_back({group_of(ranked), must_open, false});
      graph_.add_arc(target - members.from);
      const uint64_t ends = uint64_t{node - members.from} << 32 | (target - members.from);
      const uint64_t kind = uint64_t{ranked.kind} << 9 | static_cast<unsigned>(ranked.rank) << 1;
      shape = mix_bits(shape + ends, kind | (must_open ? 1 : 0));
    });
    graph_.close_node();
  }
  return shape;
}

uint32_t Cutter::group_of(RankedKind ranked) {
  const size_t slot = slot_of(ranked);
  if (slot >= group_by_kind_.size()) group_by_kind_.resize(2 * slot + 2);
  if (group_by_kind_[slot] == 0) {
    groups_.push_back({.ranked = ranked, .first_arc = graph_.arc_count()});
    group_by_kind_[slot] = static_cast<uint32_t>(groups_.size());
  }
  Group& group = groups_[group_by_kind_[slot] - 1];
  group.ranked.rank = std::max(group.ranked.rank, ranked.rank);
  ++group.arcs;
  return group_by_kind_[slot] - 1;
}

void Cutter::start_search() {
  order_.resize(groups_.size());
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(), [&](uint32_t a, uint32_t b) {
    return reference_kinds_.precedes(groups_[b].ranked, groups_[a].ranked);
  });
  tests_left_ = test_budget(arcs_.size());
}

void Cutter::solve() {
  start_search();
  keep_what_fits();
  prefer_one_kind();
  apply_groups();
  prefer_one_reference();
}

// Tries a whole range of kinds at once, and halves it if that closes a cycle.
void Cutter::keep_what_fits() {
  const auto count = static_cast<uint32_t>(order_.size());
  // The last kind alone is most often the answer, and keeping all is known to fail.
  std::vector<IndexRange> ranges = {{count - 1, count}, {0, count - 1}};
  uint32_t kept = 0;
  while (!ranges.empty() && tests_left_ > 0) {
    const IndexRange range = ranges.back();
    ranges.pop_back();
    if (range.size() == 0) continue;
    for (const uint32_t at : range) groups_[order_[at]].removed = false;
    apply_groups();
    if (kept + range.size() < count && is_open()) {
      kept += range.size();
      continue;
    }
    for (const uint32_t at : range) groups_[order_[at]].removed = true;
    if (range.size() == 1) continue;
    const uint32_t middle = range.from + range.size() / 2;
    ranges.insert(ranges.end(), {{middle, range.to}, {range.from, middle}});
  }
}

// Handlers may point back at one application under fifty names, while it holds them in one list.
void Cutter::prefer_one_kind() {
  constexpr size_t kFewKinds = 2;
  constexpr size_t kMostCandidates = 64;
  std::set<std::pair<Reference, std::vector<Reference>>> names;
  for (const Group& group : groups_) {
    const Hop& hop = reference_kinds_[group.ranked.kind].hop;
    if (group.removed) names.emplace(hop.reference, hop.inner);
  }
  if (names.size() <= kFewKinds) return;
  std::vector<uint32_t> candidates;
  for (auto group = order_.rbegin(); group != order_.rend(); ++group) {
    if (groups_[*group].ranked.rank >= Rank::kVariable) candidates.push_back(*group);
  }
  std::stable_partition(candidates.begin(), candidates.end(),
                        [&](uint32_t group) { return !groups_[group].removed; });
  const size_t count = std::min(candidates.size(), kMostCandidates);
  for (const uint32_t candidate : std::span(candidates).first(count)) {
    if (tests_left_ == 0) return;
    for (LocalArc& arc : arcs_) arc.removed = arc.group == candidate;
    if (!is_open()) continue;
    for (Group& group : groups_) group.removed = &group == &groups_[candidate];
    return;
  }
}

// A ring of a million opens at any one link.
void Cutter::prefer_one_reference() {
  for (const uint32_t index : order_) {
    const Group& group = groups_[index];
    if (!group.removed || group.arcs == 1 || tests_left_ == 0) continue;
    const auto remove = [&](bool all) {
      for (LocalArc& arc : arcs_) {
        if (arc.group == index) arc.removed = all || &arc == &arcs_[group.first_arc];
      }
    };
    remove(false);
    if (!is_open()) remove(true);
  }
}

void Cutter::apply_groups() {
  for (LocalArc& arc : arcs_) arc.removed = groups_[arc.group].removed;
}

// A short walk along the arcs that are kept. In a tangled graph it soon meets itself, which saves
// counting.
bool Cutter::stumbles_on_cycle() const {
  const size_t longest = 8 + graph_.node_count() / 64;
  NodeSet way(graph_.node_count());
  Node next = graph_.node_count() / 2;  // the first node is where single references are cut
  for (size_t length = 0; next != kNoIndex && length < longest; ++length) {
    way.insert(next);
    for (const Arc arc : graph_.arcs(std::exchange(next, kNoIndex))) {
      if (arcs_[arc].removed) continue;
      next = graph_.target(arc);
      if (way.contains(next)) return true;
    }
  }
  return false;
}

bool Cutter::is_open() {
  --tests_left_;
  const auto is_kept = [&](Arc arc) { return !arcs_[arc].removed; };
  if (!stumbles_on_cycle() && acyclicity_.is_acyclic(graph_, is_kept)) return true;
  if (!only_hidden_) return false;
  components_.find(graph_, [&](Node, Arc arc) { return is_kept(arc); });
  for (const Node node : graph_.nodes()) {
    for (const Arc arc : graph_.arcs(node)) {
      if (arcs_[arc].must_open && !arcs_[arc].removed &&
          components_.of(node) == components_.of(graph_.target(arc))) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace gcdump
