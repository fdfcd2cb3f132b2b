// What one interpreter under `gcdump run`, and its keeper, tell the launcher.
//
// They append lines to a file in the run's folder. Its dump number N lies beside it as FILE.N.
//
//   started first|fork|exec PID KEEPER          KEEPER is a pid, or -1
//   dumped                                      by the interpreter, at exit
//   caught MOMENT N MILLISECONDS RSS PARTIAL    by the keeper; N is 0 but for a peak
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
  bool is_fork = false;
  bool replaced = false;
  std::optional<TakenDump> last;
  std::vector<TakenDump> peaks;  // smallest first
  uint64_t highest_rss = 0;
  std::string missed;
  std::string failure;
  std::vector<int> left_out;

  bool has_keeper() const { return keeper > 0; }
  bool has_dump() const { return last || !peaks.empty(); }
};

// `own_dump` is where the interpreter was told to write, if not beside its record.
ProcessRecord read_record(const std::filesystem::path& file,
                          const std::filesystem::path& own_dump = {});

}  // namespace gcdump
