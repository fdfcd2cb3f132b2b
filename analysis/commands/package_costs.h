// Splits RSS by the package that it belongs to.
#pragma once

#include "analysis/results/size_reports.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// An object belongs to the nearest module, class or function on its shortest path.
PackageCosts cost_by_package(HeapSession& session);

}  // namespace gcdump
