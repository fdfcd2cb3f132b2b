// Where the memory is: by type, and by the single objects that keep the most alive.
#pragma once

#include <vector>

#include "analysis/results/report.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// Most retained first.
std::vector<TypeTotals> total_by_type(const CollectedHeap& collected, const DominatorTree& tree);

TopReport top(HeapSession& session, size_t most_owners);

}  // namespace gcdump
