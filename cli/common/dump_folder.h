// Reads what the recorder has left in a folder, and chooses the process to report on.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/results/service.h"
#include "formats/records.h"

namespace gcdump {

bool is_folder(const std::string& path);

class DumpFolder {
 public:
  struct Dump {
    std::string path;
    Header header;
  };
  struct Process {
    // Nothing for dumps that another command has taken, or whose status file is gone.
    std::optional<Recording> recording;
    std::vector<Dump> dumps;  // in the order of their times

    uint64_t rise() const;
    uint64_t ended_ms() const;
  };

  // Throws Error if it has no whole dump.
  explicit DumpFolder(const std::string& path);

  // The one that grew most of those that were last killed for lack of memory, or else of all.
  const Process& subject() const { return processes_[0]; }
  // A few that ran until then too, and have at least `least_dumps`.
  std::vector<const Process*> companions(size_t least_dumps);
  // On what was left out.
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  void list(const std::string& path);
  void sort_by_interest();
  void drop_damaged_dumps(Process& process);
  [[noreturn]] void fail_without_dump(const std::string& path) const;

  std::vector<Process> processes_;
  std::vector<std::string> notes_;
};

}  // namespace gcdump
