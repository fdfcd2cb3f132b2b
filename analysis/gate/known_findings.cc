#include "analysis/gate/known_findings.h"

#include <fmt/format.h>

#include <algorithm>

#include "support/quantity.h"

namespace gcdump {

std::vector<std::string> fingerprints_of(const Finding& finding) {
  std::vector<std::string> fingerprints = {finding.fingerprint};
  for (const std::string& identity : finding.former_identities)
    fingerprints.push_back(fingerprint_of(finding.kind, identity));
  return fingerprints;
}

std::vector<BaselineEntry> entries_of(const Finding& finding) {
  const std::string kind(name_of(finding.kind));
  std::vector<BaselineEntry> entries = {
      {finding.fingerprint, kind, finding.identity, finding.bytes}};
  for (const Mistake& mistake : finding.mistakes) {
    entries.push_back(
        {fingerprint_of(finding.kind, mistake.identity), kind, mistake.identity, finding.bytes});
  }
  return entries;
}

KnownFindings::KnownFindings(std::span<const BaselineEntry> baseline, Leeway leeway)
    : baseline_(baseline), leeway_(leeway) {
  for (const BaselineEntry& entry : baseline) {
    uint64_t& size = sizes_[entry.fingerprint];
    size = std::max(size, entry.bytes.value_or(kAnySize));
  }
}

bool KnownFindings::covers(Finding& finding) const {
  std::optional<uint64_t> known;
  for (const std::string& fingerprint : fingerprints_of(finding)) {
    if (const auto found = sizes_.find(fingerprint); found != sizes_.end())
      known = std::max(known.value_or(0), found->second);
  }
  if (!known || *known == kAnySize) return known.has_value();

  const size_t notes = finding.notes.size();
  if (finding.bytes >= *known + leeway_.bytes &&
      static_cast<double>(finding.bytes) > leeway_.factor * static_cast<double>(*known)) {
    finding.notes.push_back(
        fmt::format("it has swollen: the baseline knows it at {}", format_bytes(*known)));
  }
  for (const Mistake& mistake : finding.mistakes) {
    if (is_new(mistake, finding))
      finding.notes.push_back("the baseline knows it, but not this part: " + mistake.identity);
  }
  return finding.notes.size() == notes;
}

bool KnownFindings::is_new(const Mistake& mistake, const Finding& finding) const {
  if (mistake.sort == Mistake::Sort::kLibraryReference ||
      sizes_.contains(fingerprint_of(finding.kind, mistake.identity)))
    return false;
  // A baseline that was written without tracing says nothing about sites.
  const std::string traced = finding.identity + std::string(kMadeIn);
  return mistake.sort != Mistake::Sort::kSite ||
         std::ranges::any_of(baseline_, [&](const BaselineEntry& entry) {
           return entry.identity.starts_with(traced);
         });
}

}  // namespace gcdump
