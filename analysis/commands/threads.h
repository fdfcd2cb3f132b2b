// The `threads` command: every stack, and what its frames keep.
#pragma once

#include "analysis/results/threads_report.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// The one that ended the process comes first, and then those that keep the most.
ThreadsReport list_stacks(HeapSession& session);

}  // namespace gcdump
