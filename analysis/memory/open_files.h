// Open files and sockets, which matter beside memory once a process has few descriptors left.
#pragma once

#include <map>

#include "analysis/retention/path_patterns.h"

namespace gcdump {

// How many of each pattern's objects are open. Empty unless they take up half of the limit.
std::map<PatternIndex, uint64_t> count_scarce_open_files(const PathPatterns& patterns);

}  // namespace gcdump
