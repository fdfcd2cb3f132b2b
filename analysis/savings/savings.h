// Finds the changes that would keep a program's data and use less memory.
#pragma once

#include "analysis/results/size_reports.h"
#include "analysis/retention/suspects.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

Savings find_savings(HeapSession& session);

// One dump cannot tell a leak from data that is wanted, so each large holder gets its best saving.
void add_best_savings(HeapSession& session, Suspects& suspects);

}  // namespace gcdump
