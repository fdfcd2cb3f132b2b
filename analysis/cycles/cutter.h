// Chooses the references whose removal opens every cycle of one component.
#pragma once

#include <unordered_map>
#include <vector>

#include "analysis/cycles/reference_kinds.h"
#include "analysis/graph/acyclicity.h"
#include "analysis/graph/strong_components.h"

namespace gcdump {

// The smallest such set is NP-hard to find. This keeps kinds of reference, from the least to the
// most changeable, for as long as no cycle forms; so the result is minimal, it favours what a
// programmer can change, and it has been tested on the graph.
class Cutter {
 public:
  Cutter(const CollectedHeap& collected, const UnreachableGraph& unreachable,
         const ReferenceKinds& reference_kinds)
      : collected_(collected), unreachable_(unreachable), reference_kinds_(reference_kinds) {}

  struct Result {
    std::vector<std::pair<RankedKind, uint32_t>> kinds;  // each with how many of its arcs are cut
    // The most changeable kind in the component, without regard to age: collections reorder the
    // lists, and a fingerprint must not depend on when they ran.
    RankedKind signature;
    RankedKind former_young_signature;
    // If the signature alone does not open it: the attributes and variables that must go, again
    // without regard to age.
    std::vector<KindIndex> mistakes;
  };

  // Sets `is_cut` for the arcs chosen. With `only_hidden`, cycles that the collector can see may
  // remain. The result is valid until the next call.
  const Result& cut(IndexRange members, bool only_hidden, BigVector<bool>& is_cut);

 private:
  struct LocalArc {
    uint32_t group : 30;
    uint32_t must_open : 1;
    uint32_t removed : 1;
  };
  struct Group {
    RankedKind ranked;
    Rank ageless_rank = Rank::kPlumbing;
    uint32_t arcs = 0;
    uint32_t first_arc = 0;
    bool removed = true;
  };

  uint64_t load(IndexRange members);
  uint32_t group_of(RankedKind ranked);
  void solve();
  void start_search();
  void find_mistakes(uint64_t shape);
  void keep_what_fits();
  void prefer_one_kind();
  void prefer_one_reference();
  void apply_groups();
  bool stumbles_on_cycle() const;
  bool is_open();

  const CollectedHeap& collected_;
  const UnreachableGraph& unreachable_;
  const ReferenceKinds& reference_kinds_;

  Graph graph_;
  BigVector<LocalArc> arcs_;
  std::vector<Group> groups_;
  std::vector<uint32_t> order_;          // of groups, the first to be kept first
  std::vector<uint32_t> group_by_kind_;  // plus one; two entries for each kind
  bool only_hidden_ = false;
  AcyclicityTest acyclicity_;
  StrongComponents components_;
  size_t tests_left_ = 0;
  std::unordered_map<uint64_t, std::vector<uint32_t>> solved_;     // by shape: the arcs removed
  std::unordered_map<uint64_t, std::vector<KindIndex>> mistakes_;  // by shape
  Result result_;
};

}  // namespace gcdump
