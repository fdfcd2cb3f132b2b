// A heap after its collection: what every command needs to know first of which objects are alive.
#pragma once

#include <future>
#include <mutex>

#include "analysis/liveness/external_refcounts.h"
#include "analysis/liveness/reachability.h"
#include "analysis/naming/vocabulary.h"
#include "analysis/results/report.h"
#include "collector/collector.h"

namespace gcdump {

struct CollectedHeap {
  // After kInBackground, only `heap` and `vocabulary` may be read until wait() has returned.
  enum class Timing : uint8_t { kAtOnce, kInBackground };

  CollectedHeap(Heap& heap, int generation, Timing timing = Timing::kAtOnce);

  void wait() const;

  HeapFacts facts() const;
  // As few unreachable objects as lead to all the others: one on each cycle that nothing else
  // holds.
  const BigVector<ObjectIndex>& unreachable_entries() const;

  const Heap& heap;
  const int generation;
  const Vocabulary vocabulary;
  Collection collection;
  ExternalRefcounts external;
  Reachability reachability;
  ObjectSet reachable;  // `reachability.from_outside`, without garbage

 private:
  void finish_collection(Heap& mutable_heap);

  mutable std::once_flag entries_found_;
  mutable BigVector<ObjectIndex> entries_;
  std::shared_future<void> done_;  // last, so that its work ends before the rest goes
};

}  // namespace gcdump
