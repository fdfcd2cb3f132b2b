// Causes in memory that is free, but that an allocator has not given back.
#pragma once

#include "analysis/memory/memory_change.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

std::vector<Finding> find_fragmentation(const MemoryChange& change, HeapSession& session);

// How much an allocator has free but resident.
int64_t free_level(Fragmentation::Allocator allocator, const HeapFacts& heap);

}  // namespace gcdump
