// The `analyze` command: one heap to its garbage and its findings.
#pragma once

#include "analysis/liveness/collected_heap.h"
#include "analysis/results/report.h"

namespace gcdump {

struct AnalyzeOptions {
  bool all_breaches = false;
};

Report analyze(Heap& heap, const CollectedHeap& collected, const AnalyzeOptions& options = {});

// Sorts `findings` into the report's own and those of start-up.
void file_findings(Report& report, std::vector<Finding> findings);

}  // namespace gcdump
