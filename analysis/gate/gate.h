// The gate stage: decides whether a report passes.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/gate/known_findings.h"
#include "analysis/results/report.h"

namespace gcdump {

inline constexpr uint64_t kUsualLeakBytes = uint64_t{1} << 20;
inline constexpr uint64_t kUsualLeakGrowth = uint64_t{8} << 20;

struct Gate {
  std::vector<Kind> fail_on;
  std::optional<uint64_t> max_objects;
  std::optional<uint64_t> max_bytes;
  // Alone, it fails every finding that is not in it.
  std::optional<std::vector<BaselineEntry>> baseline;
  // Types and modules are patterns, with * and ?. A module's covers its submodules.
  std::vector<std::string> ignore_types;
  std::vector<std::string> ignore_modules;
  std::vector<std::string> ignore_fingerprints;
  bool include_startup = false;
  bool allow_partial = false;
  bool own_only = false;
  // Fails only what matters. `max_bytes` is then of the garbage alone.
  bool leaks = false;
  uint64_t leak_growth = kUsualLeakGrowth;
  Leeway leeway;

  bool is_asked_for() const { return has_rules() || baseline; }
  bool has_rules() const { return !fail_on.empty() || max_objects || max_bytes || leaks; }
};

// Gives each finding its status and, if a gate is asked for, the report its result.
void apply_gate(const Gate& gate, Report& report);

// After apply_gate(): entries for each finding that is not ignored, or with `only_at_fault` for
// each that failed. Entries of `earlier` stay if this report could not have found them, so that
// `analyze` and `diff` can share one file.
std::vector<BaselineEntry> baseline_of(const Report& report, std::vector<BaselineEntry> earlier,
                                       bool only_at_fault = false);

// Whether `diff`, or else the commands on one heap, can report that kind.
bool can_occur(Kind kind, bool in_diff);

// The names of the kinds, and "any".
std::vector<std::string> kind_choices();
// Throws UsageError with a suggestion.
std::vector<Kind> parse_kinds(const std::vector<std::string>& names);

}  // namespace gcdump
