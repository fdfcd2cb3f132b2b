// What /proc says about a live process.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "capture/postmortem/snapshot/file.h"

namespace gcdump::postmortem {

// A line of /proc/PID/maps.
struct Region {
  uint64_t begin = 0;
  uint64_t end = 0;
  int protection = 0;
  uint64_t offset = 0;
  std::string path;  // empty unless a file is behind it
  uint64_t inode = 0;
  uint64_t resident = 0;
  bool written = false;           // it has pages that are in no file
  bool has_shared_pages = false;  // another process maps some of its pages too
  bool has_huge_pages = false;
  bool off_limits = false;  // shared, a device's, or marked to stay out of cores
};

// Why gcdump may not trace a thread, and what would allow it.
std::string missing_permission(int thread);

class Process {
 public:
  // Throws Error if there is no such process, or if its memory may not be read.
  explicit Process(int pid);

  int pid() const { return pid_; }
  const std::string& name() const { return name_; }
  // A thread that has not exited. The first one may have, and then shows no memory.
  int living_thread() const { return living_thread_; }
  std::string path(std::string_view entry) const;
  // Reading a page of a file from either of these makes it resident in the process.
  ReadAt memory() const { return memory_.reader(); }
  const File& memory_file() const { return memory_; }

  std::vector<int> threads() const;
  // The letter that ps shows, or 'X' for a thread that is gone.
  char state_of(int thread) const;
  bool has_exited(int thread) const;
  // "maps" is much quicker, but lacks all that follows a region's inode.
  std::vector<Region> regions(std::string_view file = "smaps") const;
  uint64_t resident_bytes() const;
  uint64_t cpu_microseconds() const;

  [[noreturn]] void fail(std::string_view cause) const;
  // Says what errno means for an attempt to trace or read the process, or one thread of it.
  [[noreturn]] void fail_access() const { fail_access(living_thread_); }
  [[noreturn]] void fail_access(int thread) const;

 private:
  int pid_;
  int living_thread_;
  std::string name_;
  File memory_;
};

}  // namespace gcdump::postmortem
