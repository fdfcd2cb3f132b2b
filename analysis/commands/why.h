// What keeps an object, or the instances of a type, alive.
#pragma once

#include <string>

#include "analysis/liveness/collected_heap.h"
#include "analysis/results/report.h"

namespace gcdump {

// `query` is an address, or a type's name with or without its module. Throws UsageError, with
// suggestions, if the heap has no such thing.
WhyReport why(const CollectedHeap& collected, const std::string& query, size_t most_groups);

}  // namespace gcdump
