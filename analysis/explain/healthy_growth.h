// Recognizes growth that ends by itself: spent entries that are waiting to be pruned, containers
// that have a size limit, and the threads of a pool that go idle.
#pragma once

#include "analysis/growth/heap_summary.h"
#include "analysis/retention/suspects.h"

namespace gcdump {

// Marks those suspects as harmless, each with a claim that says why. A series shows by itself
// whether a size only varies.
void excuse_healthy_growth(const HeapSummary& before, HeapSession& after, Suspects& suspects,
                           bool is_series);

}  // namespace gcdump
