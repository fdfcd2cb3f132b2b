// What the command line asks for.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gcdump {

enum ExitStatus : int { kDone = 0, kGateFailed = 1, kWrongUsage = 2, kBadInput = 3 };

// The gate as flags or a settings file give it. What is not set is empty.
struct GateSettings {
  std::vector<std::string> fail_on;
  std::optional<uint64_t> max_objects;
  std::optional<uint64_t> max_bytes;
  std::string baseline;
  std::vector<std::string> ignore_types;
  std::vector<std::string> ignore_modules;
  std::vector<std::string> ignore_fingerprints;
  std::optional<bool> include_startup;
  std::optional<bool> allow_partial;
  std::optional<bool> own_only;
  std::optional<uint64_t> leak_growth;
  std::optional<double> swell_factor;
  std::optional<uint64_t> swell_bytes;
};

struct Options {
  std::string heap;
  std::string before;
  std::vector<std::string> later;  // the dumps of `diff` after its second
  std::string sysroot;
  bool previews = false;
  std::optional<uint64_t> max_memory;

  std::string format = "text";
  std::string output;
  std::optional<size_t> limit;
  bool objects = false;
  int generation = 2;
  bool all_breaches = false;
  bool size = false;
  std::string top_by = "type";

  GateSettings gate;
  bool leaks = false;
  std::string write_baseline;
  std::string config;
  bool no_config = false;

  std::string dump;  // what `run` and `capture` write
  std::vector<std::string> program;
  bool keep_gc = false;
  bool peak = false;
  bool workers = false;
  bool trace = false;
  int pid = 0;                    // in the place of `heap`
  std::optional<uint64_t> every;  // `watch`: this and the next in milliseconds
  std::optional<uint64_t> length;
  bool no_observe = false;
  std::optional<uint64_t> observe_percent;
  std::string folder;
  std::string query;
  std::string export_to;
  std::string shell;

  size_t limit_or(size_t usual) const { return limit == 0 ? SIZE_MAX : limit.value_or(usual); }
};

}  // namespace gcdump
