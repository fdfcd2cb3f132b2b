// What a copy of a recorded program does: it writes a dump of itself, or only its running frames.
#pragma once

#include "capture/walker/extension/recorder.h"
#include "capture/walker/extension/snapshot.h"
#include "formats/recorder_files.h"

namespace gcdump::walker {

// All zeros if the process is gone.
Moment measure_process(uint64_t pid_in_proc);

// Of the user's limit on the RSS of a process and of the system's limits, the one with least left.
struct NearestLimit {
  NearestLimit(uint64_t given, uint64_t pid_in_proc);

  MemoryLimit limit = nearest_memory_limit();
  bool is_given = false;
};

// Made just before the copy.
struct CopyTask {
  CopyTask(const RecorderOrders& orders, const RecorderStatus& status, uint64_t pid_in_proc,
           int folder);

  // The walk never runs in place, and is dropped as soon as the program needs the memory.
  Skip write_dump(uint64_t most_bytes) const;
  void write_stacks() const;

 private:
  Job job() const;

  const RecorderOrders& orders_;
  const RecorderStatus& status_;
  const uint64_t pid_in_proc_;
  const int folder_;
  const Moment moment_;
  const Readings readings_;
};

}  // namespace gcdump::walker
