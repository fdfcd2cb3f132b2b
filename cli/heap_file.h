// Opens and loads the heap that a command names, be it a dump or a core.
#pragma once

#include <functional>
#include <string>

#include "capture/postmortem/postmortem.h"
#include "cli/options.h"
#include "loader/heap.h"

namespace gcdump {

PostmortemOptions postmortem_options(const Options& options);

// Loads a dump or a core file, told apart by content, and shows progress.
Heap open_heap(const std::function<Input()>& open, const Options& options);
Heap open_heap(const std::string& path, const Options& options);

// Throws UsageError if writing `output` would destroy the heap that is being read.
void refuse_to_overwrite(const std::string& output, const std::string& input);

}  // namespace gcdump
