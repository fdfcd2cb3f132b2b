// Sorts the cycles of an unreachable graph into groups that are one mistake each, and finds what
// each holds.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "analysis/cycles/cutter.h"
#include "analysis/cycles/made_at_run_time.h"
#include "analysis/results/finding.h"

namespace gcdump {

struct CycleGroup {
  Kind kind;
  bool startup;
  std::string identity;
  RankedKind signature;
  std::optional<MadeAtRunTime> made;
  uint64_t instances = 0;
  struct Cuts {
    Rank rank = Rank::kPlumbing;
    uint64_t references = 0;
  };
  std::map<KindIndex, Cuts> cuts;
  std::set<KindIndex> mistakes;
  std::set<std::string> former_identities;
  bool guessed = false;
  uint32_t shared_with = kNoIndex;  // another group that holds some of the same objects
  IndexRange example;               // the members of the cycle that holds the most
};

class CycleGroups {
 public:
  explicit CycleGroups(const CollectedHeap& collected);

  struct Holding {
    uint32_t cycle;  // kNoIndex if no reported cycle leads to the node
    Node parent;     // towards the cycle; kNoIndex for one of its members
    Arc arc;         // from the parent
    bool shared;     // something that the group's cut leaves alone holds it too
  };

  const CollectedHeap& collected() const { return collected_; }
  const UnreachableGraph& unreachable() const { return unreachable_; }
  const ReferenceKinds& reference_kinds() const { return reference_kinds_; }
  const std::vector<CycleGroup>& groups() const { return groups_; }
  const Holding& holding(Node node) const { return holdings_[node]; }
  // kNoIndex if no group holds the node.
  uint32_t group_of(Node node) const {
    return holdings_[node].cycle == kNoIndex ? kNoIndex : cycles_[holdings_[node].cycle].group;
  }
  // The way from the holding cycle to a node, or its last `most` steps.
  std::vector<Step> steps_to(Node node, size_t most = SIZE_MAX) const;
  bool is_cut(Arc arc) const { return is_cut_[arc]; }

 private:
  struct Cycle {
    IndexRange members;
    uint32_t group;
    uint64_t bytes;
  };

  std::optional<Kind> kind_of(IndexRange members) const;
  std::string member_types(IndexRange members) const;
  std::string_view hiding_type(IndexRange members) const;
  void add_former_identities(CycleGroup& group, IndexRange members, const Cutter::Result& cut,
                             std::string_view suffix) const;
  void find_cycles();
  void merge_groups();
  void find_holdings();

  const CollectedHeap& collected_;
  const UnreachableGraph unreachable_;
  const ReferenceKinds reference_kinds_;
  BigVector<bool> is_cut_;
  BigVector<Cycle> cycles_;
  std::vector<CycleGroup> groups_;
  BigVector<Holding> holdings_;
};

}  // namespace gcdump
