// From a dump's records to a Heap.
#pragma once

#include <functional>
#include <optional>

#include "loader/heap.h"
#include "support/input.h"

namespace gcdump {

using ProgressListener = std::function<void(std::optional<double> fraction)>;

// Throws Error, with the place and the cause, unless the input is a whole and consistent dump.
Heap load_heap(Input input, const ProgressListener& on_progress = {});

}  // namespace gcdump
