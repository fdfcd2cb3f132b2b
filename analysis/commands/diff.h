// The `diff` command: two heaps to what grew between them.
#pragma once

#include "analysis/commands/causes.h"
#include "analysis/results/report.h"
#include "analysis/retention/path_patterns.h"

namespace gcdump {

// The report is of `after`, with a comparison and with findings of what grew since `before`.
Report diff(const PathPatterns& before, Heap& after_heap, const PathPatterns& after,
            const Sieve& sieve = {});

}  // namespace gcdump
