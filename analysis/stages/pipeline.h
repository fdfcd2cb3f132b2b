// From a heap to its report, for `analyze`, `run`, `diff` and `watch` alike.
#pragma once

#include "analysis/session/heap_session.h"
#include "analysis/stages/request.h"

namespace gcdump {

Report make_report(HeapSession& session, const Request& request = {});

}  // namespace gcdump
