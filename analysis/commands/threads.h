// The `threads` command: every stack, and what its frames keep.
#pragma once

#include "analysis/liveness/collected_heap.h"
#include "analysis/results/threads_report.h"

namespace gcdump {

// The one that ended the process comes first, and then those that keep the most.
ThreadsReport list_stacks(const CollectedHeap& collected);

}  // namespace gcdump
