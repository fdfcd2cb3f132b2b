// Opens and loads the heap that a command names, be it a dump, a core or a running process.
#pragma once

#include <functional>
#include <string>

#include "analysis/results/report.h"
#include "capture/postmortem/postmortem.h"
#include "cli/common/options.h"
#include "loader/heap.h"

namespace gcdump {

// A number stands for a process, unless a file has that name. Otherwise this gives 0.
int pid_named_by(const std::string& path);

PostmortemOptions postmortem_options(const Options& options);

// Loads a dump or a core file, told apart by content, and shows progress.
Heap open_heap(const std::function<Input()>& open, const Options& options);
// A number that names no file is a pid, and a folder stands for the last dump of its report.
Heap open_heap(const std::string& path, const Options& options);
// The one that HEAP or --pid names.
Heap open_heap(const Options& options);

// How another command can open `heap`, which is the last that this one has read or written.
HeapAccess access_to(const Heap& heap, const Options& options);

// multiprocessing runs the script again in a spawned worker, under another name. A fingerprint must
// not depend on how the workers were started.
inline void name_main_module(Heap& heap) { heap.rename_module("__mp_main__", "__main__"); }

// Throws UsageError if writing `output` would destroy the heap that is being read.
void refuse_to_overwrite(const std::string& output, const std::string& input);

}  // namespace gcdump
