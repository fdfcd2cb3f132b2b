// A heap in the format that Chrome DevTools opens.
#pragma once

#include "analysis/liveness/collected_heap.h"
#include "report/text_sink.h"

namespace gcdump {

// The heap as V8 writes one, for Chrome DevTools. A reader that works out retained sizes from it
// gets those of DominatorTree.
void write_heapsnapshot(const CollectedHeap& collected, const TextSink& sink);

}  // namespace gcdump
