// Refcounts that climb on one object, with nothing to explain the new references.
#pragma once

#include <vector>

#include "analysis/retention/path_patterns.h"

namespace gcdump {

std::vector<Finding> find_climbing_refcounts(const Routes& before, const Routes& after);

}  // namespace gcdump
