// Recognises growth that ends by itself: spent entries that wait to be pruned, containers that have
// a limit, and the threads of a pool that go idle.
#pragma once

#include "analysis/growth/heap_summary.h"

namespace gcdump {

// Marks such suspects as harmless, each with a note that says why.
void excuse_healthy_growth(const HeapSummary& before, const PathPatterns& after,
                           Suspects& suspects);

}  // namespace gcdump
