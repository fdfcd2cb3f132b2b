// Copies a paused process's pages.
#pragma once

#include <cstdint>

#include "capture/postmortem/live/copy_plan.h"
#include "capture/postmortem/live/process.h"
#include "capture/postmortem/snapshot/file.h"

namespace gcdump::postmortem {

// Holds a process's pages between the pause and the walk. In memory, all that is slow, which is
// getting the pages and putting them in a file, is done before and after the pause.
class MemoryCopy {
 public:
  // For about `bytes`. If `on_disk` is open, the pages go straight there.
  MemoryCopy(const Process& process, uint64_t bytes, File on_disk);
  MemoryCopy(const MemoryCopy&) = delete;
  MemoryCopy& operator=(const MemoryCopy&) = delete;
  ~MemoryCopy();

  void read(const CopyPlan& plan);
  // Gives each page back as it is written, so that the copy is never held twice.
  File move_to_file(const CopyPlan& plan);

 private:
  void reserve(uint64_t bytes);
  int read_run(const Run& run, char* to) const;
  int store_run(const Run& run, std::string& buffer) const;

  const Process& process_;
  File file_;
  char* pages_ = nullptr;
  uint64_t capacity_ = 0;
};

}  // namespace gcdump::postmortem
