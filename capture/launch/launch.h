// Runs a Python program so that it dumps its heap when it ends.
#pragma once

#include <string>
#include <vector>

namespace gcdump {

struct LaunchOptions {
  std::vector<std::string> command;  // python app.py ARGS
  std::string dump_path;
  bool keep_gc = false;  // leave automatic collection on
  bool previews = false;
};

struct ProgramEnd {
  int status = 0;       // the exit status, if it exited
  int signal = 0;       // the signal that ended it, or 0
  std::string failure;  // why there is no dump of this run at dump_path; empty if there is one
};

// Throws UsageError for a command that is not Python, and Error if it cannot be started.
ProgramEnd run_program(const LaunchOptions& options);

}  // namespace gcdump
