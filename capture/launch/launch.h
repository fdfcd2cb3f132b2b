// Runs a Python program so that its heap is dumped, however it ends.
#pragma once

#include <string>
#include <vector>

#include "capture/launch/process.h"
#include "capture/launch/process_record.h"
#include "capture/launch/run_folder.h"
#include "support/service_account.h"

namespace gcdump {

struct LaunchOptions {
  std::vector<std::string> command;  // python app.py ARGS
  std::string dump_path;             // where the user wants the dump, if anywhere
  bool keep_gc = false;              // leave automatic collection on
  bool previews = false;
  bool peak = false;
  bool workers = false;
  bool trace = false;
};

struct RunOutcome {
  ProgramEnd end;
  // Each has a last dump, or a `failure` that says why not. Only the first's may be at `dump_path`
  // already; all others are in the folder.
  ProcessRecord first;
  std::vector<ProcessRecord> workers;
  size_t left_out = 0;     // other interpreters that were seen
  ServiceAccount largest;  // with `workers`: of the times that it was read, the one with most PSS
};

// Throws UsageError for a command that is not Python, and Error if it cannot be started.
RunOutcome run_program(const LaunchOptions& options, RunFolder& folder);

}  // namespace gcdump
