// Causes in memory that is free, but that an allocator has not given back.
#pragma once

#include "analysis/memory/memory_change.h"
#include "analysis/retention/path_patterns.h"

namespace gcdump {

std::vector<Finding> find_fragmentation(const MemoryChange& change, const PathPatterns& patterns);

}  // namespace gcdump
