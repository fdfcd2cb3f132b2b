// One line of help for something that grew.
#pragma once

#include <string>

#include "analysis/retention/path_patterns.h"

namespace gcdump {

// `pattern` is where the growth starts.
std::string help_for_growth(const Finding& finding, const PathPattern& pattern, bool new_threads);

}  // namespace gcdump
