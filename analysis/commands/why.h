// What keeps an object, or the instances of a type, alive.
#pragma once

#include <string>

#include "analysis/results/report.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// `query` is an address, or a type's name with or without its module. Throws UsageError, with
// suggestions, if the heap has no such thing.
WhyReport why(HeapSession& session, const std::string& query, size_t most_groups);

}  // namespace gcdump
