// The dominator tree with like objects merged, so that it is small enough to draw.
#pragma once

#include <string>
#include <vector>

#include "analysis/retention/dominator_tree.h"
#include "analysis/retention/path_patterns.h"

namespace gcdump {

// What holds the objects that no single object dominates.
enum class Section : uint8_t { kModules, kRunning, kShared, kOutside, kGarbage, kStranded };

inline constexpr std::string_view kSectionNames[] = {"modules", "running", "shared",
                                                     "outside", "garbage", "stranded"};

class FlameGraph {
 public:
  using BarIndex = uint32_t;
  static constexpr BarIndex kNoParent = UINT32_MAX;

  // Objects of one type, held in one way by the objects of the parent. A structure that nests, such
  // as a tree, folds into its outermost level.
  struct Bar {
    uint64_t key;   // no address enters into it, so the bars of two heaps can be compared
    uint64_t step;  // the part of the key that is its own
    BarIndex parent;
    uint32_t depth;
    StringIndex edge;
    TypeIndex type;
    StringIndex label;
    ObjectIndex example;
    uint64_t count;
    uint64_t retained;
  };

  FlameGraph(const DominatorTree& tree, const PathPatterns& patterns);

  // First one for each Section; then the others, each after its parent.
  const BigVector<Bar>& bars() const { return bars_; }
  std::string_view edge(const Bar& bar) const { return edges_[bar.edge]; }

 private:
  // The last step of the shortest path to an object.
  struct Arrival {
    PatternIndex pattern;
    ObjectIndex source;
  };
  struct Holder {
    ObjectIndex object;
    BarIndex bar;
    uint32_t end;  // of its nodes in the tree
  };
  struct Naming {
    StringIndex edge;
    bool known;
    bool plumbing;
  };

  BigVector<Arrival> find_arrivals() const;
  BigVector<BarIndex> place_stored_nodes(const DominatorTree& tree,
                                         const BigVector<Arrival>& arrivals);
  BarIndex place(ObjectIndex object, Arrival arrival, const Holder& holder);
  Section section_of(ObjectIndex object, const PathPattern& pattern) const;
  const Naming& naming_of(PatternIndex pattern);
  BarIndex bar_under(BarIndex parent, StringIndex edge, ObjectIndex object);
  BarIndex fold_target(BarIndex parent, uint64_t step, TypeIndex type) const;

  const PathPatterns& patterns_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  BigVector<Bar> bars_;
  BigVector<Naming> namings_;  // by pattern
  StringTable edges_;
  FlatMap<uint32_t> by_key_;  // these two hold an index plus one
  FlatMap<uint32_t> shortcuts_;
};

}  // namespace gcdump
