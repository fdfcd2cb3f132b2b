// Kinds of reference, such as "the .parent of a Node": what a programmer can change in one place.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "analysis/cycles/unreachable_graph.h"
#include "analysis/identity/stable_names.h"
#include "support/containers/flat_map.h"

namespace gcdump {

// How readily a reference is cut, from never to first.
enum class Rank : uint8_t {
  kPlumbing,
  kBuiltin,
  kResettable,  // a built-in link that can be assigned to, such as __traceback__
  kItem,
  kVariable,
  kAttribute,
  kToOlder,  // an attribute that points at an older object, as back pointers do
  kBackPointer,
  kStored,  // an exception, callable or generator that is kept in an attribute
};

constexpr bool is_changeable(Rank rank) { return rank >= Rank::kResettable; }

using KindIndex = uint32_t;

struct ReferenceKind {
  Hop hop;
  std::string identity;  // one for the same attribute of related classes
  std::string former_identity;
  std::string former_young_identity;
  Rank rank;  // before its targets are looked at
  bool private_to_library = false;
  // Arcs to an older object, less those to a younger. Collections reorder the older lists, so they
  // have a count of their own, which decides only a tie.
  int64_t young_votes = 0;
  int64_t old_votes = 0;
};

struct RankedKind {
  KindIndex kind;
  Rank rank;
};

class ReferenceKinds {
 public:
  ReferenceKinds(const CollectedHeap& collected, const UnreachableGraph& unreachable);

  // For an arc within a component. Never kToOlder: see by_age().
  RankedKind of(Arc arc) const {
    return {by_arc_[arc] / kRanks, static_cast<Rank>(by_arc_[arc] % kRanks)};
  }
  // Raises a plain attribute to kToOlder if it mostly is one, the same for all components.
  RankedKind by_age(RankedKind ranked) const;
  const ReferenceKind& operator[](KindIndex index) const { return kinds_[index]; }
  // Whether `a` is to be cut before `b`. Names break ties, so that no address or order does.
  bool precedes(RankedKind a, RankedKind b) const;
  // The same, as a young dump was once judged.
  bool formerly_preceded(RankedKind a, RankedKind b) const;
  // If `node` is plumbing, appends the steps to it from its owner, the last first.
  void add_steps_from_owner(Node node, std::vector<Step>& steps) const;

 private:
  static constexpr uint32_t kRanks = 16;

  // Zero for most nodes, whose pages are then never written.
  struct Entry {
    Node source : 31;
    uint32_t exists : 1;
    Arc arc;
  };

  // What classify() asks of a target, small enough to stay in the cache.
  struct Traits {
    Role role;
    bool young;
  };

  RankedKind classify(Node source, Arc arc);
  KindIndex intern(std::span<const Step> steps, bool numbered_class);
  bool has_runtime_class(Node node) const;

  const Vocabulary& vocabulary_;
  const UnreachableGraph& unreachable_;
  BigVector<Entry> entries_;    // by node: how its owner leads to it
  BigVector<Traits> traits_;    // by node
  BigVector<uint32_t> by_arc_;  // the kind times kRanks, plus the rank
  FlatMap<uint32_t> by_shape_;  // plus one
  std::unordered_map<std::string, KindIndex> by_name_;
  std::vector<ReferenceKind> kinds_;
};

}  // namespace gcdump
