// Puts what grew between two heaps down to whatever holds it.
#pragma once

#include <vector>

#include "analysis/retention/path_patterns.h"
#include "analysis/retention/suspects.h"

namespace gcdump {

// Findings of the kinds growth and unowned.
Suspects find_growth(const PathPatterns& before, const PathPatterns& after);

}  // namespace gcdump
