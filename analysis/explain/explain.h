// Turns suspects into findings that say where the bytes are, which lines are at fault, and what to
// do.
#pragma once

#include "analysis/retention/suspects.h"
#include "analysis/source/site_finder.h"

namespace gcdump {

std::vector<Finding> explain(const PathPatterns& patterns, Suspects suspects, SiteFinder& sites);

}  // namespace gcdump
