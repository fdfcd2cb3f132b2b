// The explain stage: for each finding, where its bytes are, which lines are to blame, and what to
// do.
#pragma once

#include <vector>

#include "analysis/growth/heap_summary.h"
#include "analysis/retention/suspects.h"
#include "analysis/series/judge.h"

namespace gcdump {

// `before` is the earlier heap of a diff, and `judge` is that of a series. Either may be null.
std::vector<Finding> explain(Suspects suspects, HeapSession& session, const HeapSummary* before,
                             const SeriesJudge* judge);

}  // namespace gcdump
