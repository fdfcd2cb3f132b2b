// The collector's result in figures: how much garbage, and which finalizers and callbacks will run.
#pragma once

#include "analysis/liveness/collected_heap.h"

namespace gcdump {

// All but `bytes`, which takes the findings. With frozen objects it collects once more.
GarbageSummary summarize_garbage(Heap& heap, const CollectedHeap& collected);

}  // namespace gcdump
