// Puts what grew between two heaps down to whatever holds it.
#pragma once

#include <vector>

#include "analysis/retention/path_patterns.h"

namespace gcdump {

// Findings of the kinds growth and unowned.
std::vector<Finding> find_growth(const PathPatterns& before, const PathPatterns& after);

}  // namespace gcdump
