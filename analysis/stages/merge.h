// The merge stage: makes one cause of the findings that come from one mistake, within a process and
// across the processes of a program.
#pragma once

#include <vector>

#include "analysis/stages/request.h"

namespace gcdump {

// A finding that belongs under another gets its `part_of`. Then the findings of the other processes
// join these, and those with the same fingerprint become one. `pid` is that of this process.
std::vector<Finding> merge(std::vector<Finding> findings, uint64_t pid, const Request& request);

}  // namespace gcdump
