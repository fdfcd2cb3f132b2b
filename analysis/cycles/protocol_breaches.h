// Breaches of the rules that the collector sets for types written in C.
#pragma once

#include <vector>

#include "analysis/cycles/cycle_groups.h"

namespace gcdump {

// Those that do harm in this heap; with `harmless_too`, all that the dump shows.
std::vector<Finding> find_breaches(const CycleGroups& cycles, bool harmless_too);

}  // namespace gcdump
