// A loaded heap, and everything that is worked out from it. Each part is computed once, when it is
// first asked for, so that any number of questions can be put to one heap.
#pragma once

#include <vector>

#include "analysis/cycles/cycle_groups.h"
#include "analysis/index/edge_table.h"
#include "analysis/index/id_index.h"
#include "analysis/index/path_tree.h"
#include "analysis/index/retained_sizes.h"
#include "analysis/liveness/collected_heap.h"
#include "analysis/naming/stacks.h"
#include "analysis/retention/dominator_tree.h"
#include "analysis/retention/path_patterns.h"
#include "analysis/source/site_finder.h"
#include "support/containers/groups.h"
#include "support/lazy.h"

namespace gcdump {

// Several threads may ask at once, but only one at a time may use sites().
class HeapSession {
 public:
  // The objects that patterns() finds paths to. Each choice takes more time and memory than the
  // last.
  enum class Coverage : uint8_t { kLive, kLiveAndGarbage, kEveryLeaf };

  explicit HeapSession(Heap heap, Coverage coverage = Coverage::kLiveAndGarbage, int generation = 2)
      : heap_(std::move(heap)), coverage_(coverage), generation_(generation) {}

  const Heap& heap() const { return heap_; }

  // Starts the collection on another thread, so that the search for paths can run beside it.
  void start_collecting() {
    collected_.get(heap_, generation_, CollectedHeap::Timing::kInBackground);
  }
  const CollectedHeap& collected();
  const Vocabulary& vocabulary() { return collected_.get(heap_, generation_).vocabulary; }
  const HeapFacts& facts();
  const GarbageSummary& garbage();

  const PathPatterns& patterns();
  // With a path to every object. It is a second search, unless the first one left nothing out.
  const PathPatterns& complete_patterns();
  const DominatorTree& dominators() { return dominators_.get(collected()); }
  const CycleGroups& cycles() { return cycles_.get(collected()); }
  // A finding for each group of cycles(), and then those for the finalizers that they hold.
  const std::vector<Finding>& cycle_findings();
  const std::vector<Stack>& stacks();

  // Indexes for questions about single objects. A report on the whole heap seldom needs any.
  const IdIndex& ids() { return ids_.get(heap_); }
  const EdgeTable& edges() { return edges_.get(vocabulary()); }
  const Groups& edges_by_target();
  const Groups& objects_by_type();  // by canonical type
  const RetainedSizes& retained() { return retained_.get(heap_, dominators()); }
  const PathTree& path_tree() { return path_tree_.get(complete_patterns()); }

  const SourceLocator& locator() { return locator_.get(vocabulary()); }
  SiteFinder& sites() { return sites_.get(locator()); }

 private:
  Heap heap_;
  const Coverage coverage_;
  const int generation_;
  Lazy<CollectedHeap> collected_;
  Lazy<HeapFacts> facts_;
  Lazy<GarbageSummary> garbage_;
  Lazy<PathPatterns> patterns_;
  Lazy<PathPatterns> complete_patterns_;
  Lazy<DominatorTree> dominators_;
  Lazy<CycleGroups> cycles_;
  Lazy<std::vector<Finding>> cycle_findings_;
  Lazy<std::vector<Stack>> stacks_;
  Lazy<IdIndex> ids_;
  Lazy<EdgeTable> edges_;
  Lazy<Groups> edges_by_target_;
  Lazy<Groups> objects_by_type_;
  Lazy<RetainedSizes> retained_;
  Lazy<PathTree> path_tree_;
  Lazy<SourceLocator> locator_;
  Lazy<SiteFinder> sites_;
};

}  // namespace gcdump
