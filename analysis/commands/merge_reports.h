// The reports of a program and of its workers as one, for `run --workers`.
#pragma once

#include <vector>

#include "analysis/results/report.h"

namespace gcdump {

struct WorkerReport {
  Report report;
  bool is_fork = false;  // so what it has inherited is among its start-up findings
};

// Findings with one fingerprint become one, which has the sum of their sizes and the path of the
// largest. The sizes of the heaps add up too; the rest of the header stays the program's.
Report merge_reports(Report program, std::vector<WorkerReport> workers);

}  // namespace gcdump
