// The tuples and dicts that a collection stops tracking, because they can never be in a cycle.
#pragma once

#include <functional>

#include "collector/rules.h"
#include "loader/heap.h"

namespace gcdump {

// Those that it untracks before it knows what is garbage.
ObjectSet find_untracked(const Heap& heap, const Rules& rules,
                         const std::function<bool(ObjectIndex)>& is_alive);

}  // namespace gcdump
