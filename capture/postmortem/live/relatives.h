// The Python processes below a process, for a user who has named the wrong one.
#pragma once

#include <string>
#include <vector>

#include "capture/postmortem/live/process.h"

namespace gcdump::postmortem {

// Those of `pid` and its descendants that run CPython, parents first.
std::vector<int> python_family(int pid);

// For one that is not Python, such as a shell or a supervisor: what to capture instead, worded to
// follow a refusal. Empty if nothing below it is Python.
std::string suggest_descendants(const Process& process);

// For one that is: a note on its children that run the same program. Empty if it has none.
std::string mention_workers(const Process& process);

}  // namespace gcdump::postmortem
