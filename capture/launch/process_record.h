// What one interpreter under `gcdump run`, and its keeper, tell the launcher.
//
// They append lines to a file in the run's folder. Its dump number N is named FILE.N. A link
// named FILE.last holds the last line of an interpreter that could not open the file.
//
//   started first|fork|exec PID KEEPER [TEXT]   KEEPER is a pid, or -1 and the reason
//   dumped                                      by the interpreter, at exit
//   caught MOMENT N MILLISECONDS RSS PARTIAL    by the keeper; N is 0 for the last dump
//   highest RSS                                 with --peak, at the end
//   missed TEXT                                 why a peak has no dump
//   failed TEXT                                 why the end has none
//   replaced                                    it has called exec
//   left-out PID                                in the first record: a worker, without --workers
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace gcdump {

struct TakenDump {
  enum class Moment : uint8_t {
    kExit,     // after the exit handlers
    kDeath,    // after a signal or os._exit()
    kRunning,  // it has outlived the command
    kPeak,
    kEarly,  // in case a limit on address space leaves no room for the last one
  };

  Moment moment = Moment::kExit;
  std::filesystem::path path;
  uint64_t milliseconds = 0;  // since the interpreter started; this and `rss` may be 0 at exit
  uint64_t rss = 0;
  bool partial = false;
};

struct ProcessRecord {
  int pid = 0;  // 0 until it has started
  int keeper = -1;
  std::string why_no_keeper;
  bool is_fork = false;
  bool replaced = false;
  std::optional<TakenDump> last;
  std::optional<TakenDump> early;  // the latest
  std::vector<TakenDump> peaks;    // smallest first
  uint64_t highest_rss = 0;
  std::string missed;
  std::string failure;
  std::vector<int> left_out;

  bool has_keeper() const { return keeper > 0; }
  bool has_dump() const { return last || early || !peaks.empty(); }
};

// `own_dump` is where the interpreter was told to write, if not beside its record.
ProcessRecord read_record(const std::filesystem::path& file,
                          const std::filesystem::path& run_folder,
                          const std::filesystem::path& own_dump = {});

}  // namespace gcdump
