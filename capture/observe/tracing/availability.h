// Whether this machine lets gcdump set hardware breakpoints, and if not, what would allow it.
#pragma once

#include <string>

namespace gcdump::observe {

// Empty if a watchpoint in gcdump itself works. It is tried once.
const std::string& obstacle_to_breakpoints();

// For an error of perf_event_open.
std::string explain_perf_error(int error);

}  // namespace gcdump::observe
