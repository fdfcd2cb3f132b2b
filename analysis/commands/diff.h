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
// A series passes `sift_findings` and `sieve` to take out the findings and the causes that stopped.
Report diff(const HeapSummary& before, Heap& after_heap, const PathPatterns& after,
            const std::function<void(std::vector<Finding>&)>& sift_findings = {},
            const Sieve& sieve = {});

}  // namespace gcdump
