// The recorder's folder, which any number of processes may share. Nothing here calls malloc.
#pragma once

#include "formats/recorder_files.h"
#include "support/fixed_path.h"

namespace gcdump::walker {

class RecorderFolder {
 public:
  // `most_bytes` is 0 for a size that suits the memory limit.
  RecorderFolder(const FixedPath& path, uint64_t most_bytes, uint64_t memory_limit);
  RecorderFolder(const RecorderFolder&) = delete;
  RecorderFolder& operator=(const RecorderFolder&) = delete;
  ~RecorderFolder();

  int descriptor() const { return descriptor_; }

  // Only one process at a time takes a dump, since each counts on the same spare memory. The lock
  // is held until this and every copy of the process have closed the descriptor.
  bool try_to_lock() const;

  // With the lock: removes files until there is room for a dump, and says how large that may be.
  uint64_t make_room(RecordedProcess writer) const;

  void write(const RecorderStatus& status) const;
  // Locks its status file until the calling thread's descriptors are closed. Unlike a pid, that can
  // be seen from another container.
  void mark_as_running(RecordedProcess process) const;

 private:
  int descriptor_;
  uint64_t most_bytes_;
};

}  // namespace gcdump::walker
