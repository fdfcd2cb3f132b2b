// Causes in memory that is free, but that an allocator has not given back.
#pragma once

#include "analysis/memory/memory_change.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

std::vector<Finding> find_fragmentation(const MemoryChange& change, HeapSession& session);

}  // namespace gcdump
