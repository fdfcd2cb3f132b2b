// Causes in memory that no Python object owns.
#pragma once

#include "analysis/memory/memory_change.h"

namespace gcdump {

std::vector<Finding> find_native_causes(const MemoryChange& change);

// How much of what such a cause is about a heap has.
int64_t native_level(const Finding& cause, const HeapFacts& heap);

}  // namespace gcdump
