// From one heap: the containers and variables under which much gathers.
#pragma once

#include "analysis/retention/suspects.h"

namespace gcdump {

// Each pattern's own objects, but for what any interpreter has: modules, classes and code.
std::vector<Amount> amounts_of_data(const PathPatterns& patterns);

// Those that keep at least `least` bytes of `amounts`, which go by pattern.
Suspects find_holders(const PathPatterns& patterns, std::vector<Amount> amounts, int64_t least);

}  // namespace gcdump
