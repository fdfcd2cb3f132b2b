// The rank stage: sorts findings into the lists of a report, and chooses the few causes that
// explain the memory or its growth.
#pragma once

#include <vector>

#include "analysis/results/report.h"
#include "analysis/series/judge.h"

namespace gcdump {

// `report` has no findings yet. `judge` is null unless it is the report of a series.
Report rank(std::vector<Finding> findings, Report report, const SeriesJudge* judge);

}  // namespace gcdump
