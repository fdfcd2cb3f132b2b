// A heap that was copied while its program ran on.
#pragma once

#include "analysis/results/report.h"
#include "loader/heap.h"

namespace gcdump {

// For a dump that was taken wherever the program happened to be: one object that it was just then
// changing or freeing does not make the result partial.
void excuse_interruption(HeapFacts& heap);

// How many threads may have been changing objects at one moment.
uint64_t most_running_threads(const Heap& heap);

}  // namespace gcdump
