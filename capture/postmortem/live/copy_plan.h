// Which of a live process's memory has to be copied, and which can be had from files.
#pragma once

#include <vector>

#include "capture/postmortem/live/process.h"
#include "capture/postmortem/snapshot/libraries.h"
#include "capture/postmortem/snapshot/snapshot.h"
#include "support/page_sharing.h"

namespace gcdump::postmortem {

// Pages to copy, and where they go in the snapshot's file.
struct Run {
  uint64_t address = 0;
  uint64_t size = 0;
  uint64_t offset = 0;
  bool is_private = false;  // no other process has these pages, as a fork or its parent might
};

struct CopyPlan {
  Snapshot snapshot;
  std::vector<Library> libraries;  // each with its file; any other is among the runs
  std::vector<Run> runs;
  PageSharing sharing;
  // Libraries that had to be read from the process, which makes all of their pages resident there.
  std::vector<std::string> read_from_memory;
  uint64_t bytes = 0;      // in all runs
  uint64_t file_size = 0;  // what no run covers is zeros
};

// Exact if the process is paused, and a good estimate if it is not.
CopyPlan plan_copy(const Process& process);

// Whether its code includes CPython's. This spares other programs the pause.
bool has_cpython(const Process& process, const CopyPlan& plan);

}  // namespace gcdump::postmortem
