// Finds the holders whose objects lie on pages that forks have copied, and what wrote to them.
#pragma once

#include "analysis/service/fork_pages.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// One finding for the collector's writes, and one for each holder whose objects the forks have
// used. Each has at least `least` bytes.
std::vector<Finding> find_copied_pages(HeapSession& parent, const ForkPages& forks, int64_t least);

}  // namespace gcdump
