// Whether a baseline covers a finding: its fingerprint, its size, and each of its mistakes.
#pragma once

#include <span>
#include <unordered_map>

#include "analysis/results/report.h"

namespace gcdump {

// A known finding is new again once it is beyond both.
struct Leeway {
  double factor = 2;
  uint64_t bytes = uint64_t{1} << 20;
};

// Its own first, then those that earlier releases gave it.
std::vector<std::string> fingerprints_of(const Finding& finding);

// A line for the finding, and one for each further mistake in it.
std::vector<BaselineEntry> entries_of(const Finding& finding);

class KnownFindings {
 public:
  KnownFindings(std::span<const BaselineEntry> baseline, Leeway leeway);

  // If it is listed but has outgrown its entry, the finding gets a claim that says how.
  bool covers(Finding& finding) const;

 private:
  static constexpr uint64_t kAnySize = UINT64_MAX;

  bool is_new(const Mistake& mistake, const Finding& finding) const;

  std::span<const BaselineEntry> baseline_;
  Leeway leeway_;
  std::unordered_map<std::string_view, uint64_t> sizes_;  // by fingerprint
};

}  // namespace gcdump
