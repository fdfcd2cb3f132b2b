// Finds the containers and variables of one heap that keep a large share of the memory.
#pragma once

#include "analysis/retention/suspects.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// The size of each pattern's live objects, leaving out modules, classes and code.
std::vector<Amount> amounts_of_data(const PathPatterns& patterns);

// The holders that keep at least `least` bytes of `amounts`, which has an element for each pattern.
Suspects find_holders(HeapSession& session, const PathPatterns& patterns,
                      std::vector<Amount> amounts, int64_t least);

}  // namespace gcdump
