// What launching needs from the operating system.
#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace gcdump {

using Environment = std::map<std::string, std::string>;

#ifdef _WIN32
inline constexpr char kPathListSeparator = ';';
#else
inline constexpr char kPathListSeparator = ':';
#endif

struct ProgramEnd {
  int status = 0;  // the exit status, if it exited
  int signal = 0;  // the signal that ended it, or 0
};

// What is done while the signals are the program's, and so cannot end this process.
struct Vigil {
  // While the program runs. Gives the time to its next call.
  std::function<std::chrono::milliseconds(int pid)> look;
  // After its end, until it is true or Ctrl-C comes.
  std::function<bool()> has_settled;
  std::function<void()> wind_up;
  // For each signal that is sent here while the program runs.
  std::function<void(int signal)> note_signal = [](int) {};
};

std::filesystem::path own_executable();
int own_pid();

// Runs `command` with `added` on top of this environment, and waits for it. Meanwhile the program
// has this process's streams, and gets the signals that are sent here.
ProgramEnd run_in_foreground(const std::vector<std::string>& command, const Environment& added,
                             const Vigil& vigil);

std::string signal_name(int signal);

bool is_running(int pid);
// With SIGTERM, or else with SIGKILL.
void end_process(int pid, bool gently);
// For a process that is about to end.
void reap_if_child(int pid);

}  // namespace gcdump
