// Estimates how long CPython's collector takes over a heap. docs/size.md describes the method.
#pragma once

#include "analysis/results/size_reports.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

CollectionCost estimate_collection(HeapSession& session);

}  // namespace gcdump
