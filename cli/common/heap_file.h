// Opens and loads the heap that a command names, be it a dump, a core or a running process.
#pragma once

#include <functional>
#include <string>

#include "capture/postmortem/postmortem.h"
#include "cli/common/options.h"
#include "loader/heap.h"

namespace gcdump {

// A number stands for a process, unless a file has that name. Otherwise this gives 0.
int pid_named_by(const std::string& path);

PostmortemOptions postmortem_options(const Options& options);

// Loads a dump or a core file, told apart by content, and shows progress.
Heap open_heap(const std::function<Input()>& open, const Options& options);
// A number that names no file is a pid.
Heap open_heap(const std::string& path, const Options& options);
// The one that HEAP or --pid names.
Heap open_heap(const Options& options);

// Throws UsageError if writing `output` would destroy the heap that is being read.
void refuse_to_overwrite(const std::string& output, const std::string& input);

}  // namespace gcdump
