// Turns suspects into findings that say where the bytes are, which lines are at fault, and what to
// do.
#pragma once

#include "analysis/growth/heap_summary.h"
#include "analysis/source/site_finder.h"

namespace gcdump {

// `before` is for suspects that grew.
std::vector<Finding> explain(const PathPatterns& patterns, Suspects suspects, SiteFinder& sites,
                             const HeapSummary* before = nullptr);

}  // namespace gcdump
