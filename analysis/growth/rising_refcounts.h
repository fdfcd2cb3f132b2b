// Refcounts that rise on one object, with nothing to explain the new references.
#pragma once

#include <vector>

#include "analysis/retention/path_patterns.h"

namespace gcdump {

std::vector<Finding> find_rising_refcounts(const PathPatterns& before, const PathPatterns& after);

}  // namespace gcdump
