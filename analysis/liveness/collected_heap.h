// What every command needs to know of a heap first: its garbage, and its books.
#pragma once

#include <mutex>

#include "analysis/liveness/external_refcounts.h"
#include "analysis/liveness/reachability.h"
#include "analysis/naming/vocabulary.h"
#include "analysis/results/report.h"
#include "collector/collector.h"

namespace gcdump {

struct Survey {
  Survey(Heap& heap, int generation);

  HeapFacts facts() const;
  // As few unreachable objects as lead to all the others: one on each cycle that nothing else
  // holds.
  const BigVector<ObjectIndex>& unreachable_entries() const;

  const Heap& heap;
  const int generation;
  const Vocabulary vocabulary;
  Collection collection;
  Accounts accounts;
  Reach reach;
  ObjectSet reachable;  // `reach.from_outside`, without garbage

 private:
  mutable std::once_flag entries_found_;
  mutable BigVector<ObjectIndex> entries_;
};

// All but `bytes`, which takes the findings. With frozen objects it collects once more.
GarbageSummary summarize_garbage(Heap& heap, const Survey& survey);

}  // namespace gcdump
