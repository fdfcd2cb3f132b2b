// Refcounts that rise on one object, with nothing to explain the new references.
#pragma once

#include <vector>

#include "analysis/growth/heap_summary.h"

namespace gcdump {

std::vector<Finding> find_rising_refcounts(const HeapSummary& before, const PathPatterns& after);

}  // namespace gcdump
