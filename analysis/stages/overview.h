// The part of a report that is not about findings: the figures of the heaps and of the processes.
#pragma once

#include "analysis/stages/request.h"

namespace gcdump {

// The figures of workers are added to those of the heap. The rest of the header stays the
// program's.
Report overview_of(HeapSession& session, const Request& request);

// If the dump says why nothing could be observed, and some cause is the worse for it.
void note_sampling_obstacle(const Heap& heap, Report& report);

}  // namespace gcdump
