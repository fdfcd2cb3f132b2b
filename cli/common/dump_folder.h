// Reads what the recorder has left in a folder, and chooses the process to report on.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/results/service.h"
#include "analysis/session/heap_session.h"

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
    std::string stacks;       // the path of its running frames, as last seen

    // With the calls that were running last: in `last_dump`, or in its stacks if those are later.
    Recording with_running_calls(HeapSession* last_dump = nullptr,
                                 std::span<const Finding> causes = {}) const;
    uint64_t rise() const;
    uint64_t ended_ms() const;
  };

  // Throws Error if it has nothing to report on.
  explicit DumpFolder(const std::string& path);

  // The one that grew most of those that were last killed for lack of memory, or else of all.
  const Process& subject() const { return processes_[0]; }
  // Throws Error if the subject has left only its stacks.
  const std::string& last_dump() const;
  // A few that ran until then too, and have at least `least_dumps`.
  std::vector<const Process*> companions(size_t least_dumps);
  // On what was left out.
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  void list();
  void sort_by_interest();
  void drop_damaged_dumps(Process& process);
  [[noreturn]] void fail_without_dump() const;

  std::string path_;
  std::vector<Process> processes_;
  std::vector<std::string> notes_;
};

}  // namespace gcdump
