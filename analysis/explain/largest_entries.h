// Finds the few entries that have most of a container, where there are such.
#pragma once

#include "analysis/growth/heap_summary.h"

namespace gcdump {

// Sets a suspect's largest entries, and leads its path to the heaviest objects through the first.
// `before` is the earlier heap of a diff, in which only new objects count.
void find_largest_entries(HeapSession& session, const HeapSummary* before, Suspects& suspects);

}  // namespace gcdump
