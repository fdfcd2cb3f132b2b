// Causes in memory that no Python object owns.
#pragma once

#include "analysis/memory/memory_change.h"

namespace gcdump {

std::vector<Finding> find_native_causes(const MemoryChange& change);

}  // namespace gcdump
