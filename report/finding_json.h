// A finding in the JSON report, with its paths and lists of objects.
#pragma once

#include <algorithm>
#include <span>

#include "analysis/results/finding.h"
#include "report/json_writer.h"

namespace gcdump {

// A list of finalizers or callbacks may be as long as the garbage, so the report cuts it short.
template <class Run>
std::span<const Run> first_runs(const std::vector<Run>& runs) {
  constexpr size_t kMostRuns = 1000;
  return std::span(runs).first(std::min(runs.size(), kMostRuns));
}

// These write keys into the object that is open.
void write_place(JsonWriter& json, const Place& place);
void write_site(JsonWriter& json, const Site& site);
void write_path(JsonWriter& json, const Path& path);
void write_tallies(JsonWriter& json, std::string_view key, const std::vector<Tally>& tallies);
// `gated` says that the report has a gate.
void write_finding_keys(JsonWriter& json, const Finding& finding, bool gated = false);

}  // namespace gcdump
