#include "analysis/results/finding.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

namespace gcdump {

std::string fingerprint_of(Kind kind, std::string_view identity) {
  return fmt::format("{:016x}", stable_hash(fmt::format("{} {}", name_of(kind), identity)));
}

void identify(Finding& finding, std::string identity) {
  finding.identity = std::move(identity);
  finding.fingerprint = fingerprint_of(finding.kind, finding.identity);
}

void sort_findings(std::vector<Finding>& findings) {
  std::stable_sort(findings.begin(), findings.end(), [](const Finding& a, const Finding& b) {
    return std::tie(b.bytes, b.objects, a.held_by, a.fingerprint) <
           std::tie(a.bytes, a.objects, b.held_by, b.fingerprint);
  });
}

void sort_tallies(std::vector<Tally>& tallies) {
  std::sort(tallies.begin(), tallies.end(), [](const Tally& a, const Tally& b) {
    return std::tie(b.bytes, b.count, a.name) < std::tie(a.bytes, a.count, b.name);
  });
}

}  // namespace gcdump
