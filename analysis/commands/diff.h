// The `diff` command: two heaps to what grew between them.
#pragma once

#include "analysis/commands/causes.h"
#include "analysis/commands/heap_charts.h"
#include "analysis/growth/heap_summary.h"

namespace gcdump {

struct EarlierHeap {
  HeapSummary summary;
  RetainedByBar bars;  // empty unless charts are wanted
};

EarlierHeap summarize_for_diff(Heap heap, bool with_charts);

// The report is of `after`, with a comparison and with findings of what grew since `before`.
Report diff(const HeapSummary& before, Heap& after_heap, const PathPatterns& after,
            const Sieve& sieve = {});

}  // namespace gcdump
