// Where a process has the functions of its C library.
#pragma once

#include <map>
#include <string>

#include "capture/observe/reading/remote_memory.h"

namespace gcdump::observe {

class CLibrary {
 public:
  // It has no functions if the process does not use glibc, or if its file cannot be read.
  explicit CLibrary(const postmortem::Process& process);

  // Empty if there is no such function.
  Range function(std::string_view name) const {
    const auto found = functions_.find(name);
    return found == functions_.end() ? Range{} : found->second;
  }
  bool contains(Address code) const { return is_within(code, memory_); }

 private:
  void read_symbols(const postmortem::ReadAt& read);

  Range memory_;
  std::map<std::string, Range, std::less<>> functions_;
};

// The file behind a mapping, even if the process is in a container or the file was replaced.
postmortem::File open_mapped_file(const postmortem::Process& process,
                                  const postmortem::Region& region);

// The lines of /proc/PID/maps that have a file behind them.
std::vector<postmortem::Region> mapped_files(const postmortem::Process& process);

}  // namespace gcdump::observe
