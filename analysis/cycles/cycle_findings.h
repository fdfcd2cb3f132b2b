// Findings from cycles: those that the collector finds, and those that it cannot see.
#pragma once

#include <vector>

#include "analysis/cycles/cycle_groups.h"
#include "analysis/naming/source_locator.h"

namespace gcdump {

// One for each group, in their order. Then one for each group's bystanders that have finalizers.
std::vector<Finding> describe_cycles(const CycleGroups& cycles, const SourceLocator& locator);

}  // namespace gcdump
