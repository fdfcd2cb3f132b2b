// Finds what grew between two heaps, and attributes it to whatever holds it.
#pragma once

#include <vector>

#include "analysis/growth/heap_summary.h"

namespace gcdump {

// Findings of the kinds growth and unowned.
Suspects find_growth(const HeapSummary& before, const PathPatterns& after);

}  // namespace gcdump
