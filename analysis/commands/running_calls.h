// Where the user's own code was when a dump was taken.
#pragma once

#include "analysis/results/service.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// The innermost such line of a few threads. A thread whose variables hold the first cause comes
// first, and then one that is in the function that seems to feed it.
std::vector<Recording::Call> own_running_calls(HeapSession& session,
                                               std::span<const Finding> causes);

}  // namespace gcdump
