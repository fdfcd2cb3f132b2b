#include "analysis/gate/known_findings.h"

#include <algorithm>

#include "analysis/identity/fingerprint.h"

namespace gcdump {

namespace {

uint64_t gated_bytes(const Finding& finding) {
  uint64_t bytes = finding.bytes;
  for (const Finding& part : finding.parts) bytes -= is_gated_alone(part) ? added_bytes(part) : 0;
  return bytes;
}

}  // namespace

std::vector<std::string> fingerprints_of(const Finding& finding) {
  std::vector<std::string> fingerprints = {finding.fingerprint};
  for (const std::string& identity : finding.former_identities)
    fingerprints.push_back(fingerprint_of(finding.kind(), identity));
  return fingerprints;
}

std::vector<BaselineEntry> entries_of(const Finding& finding) {
  const std::string kind(name_of(finding.kind()));
  std::vector<BaselineEntry> entries = {
      {finding.fingerprint, kind, finding.identity, gated_bytes(finding)}};
  for (const Mistake& mistake : finding.mistakes) {
    entries.push_back(
        {fingerprint_of(finding.kind(), mistake.identity), kind, mistake.identity, finding.bytes});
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

  const size_t claims = finding.claims.size();
  const uint64_t bytes = gated_bytes(finding);
  if (bytes >= *known + leeway_.bytes &&
      static_cast<double>(bytes) > leeway_.factor * static_cast<double>(*known))
    finding.claims.push_back({Basis::kProved, BaselineSize{*known}});
  for (const Mistake& mistake : finding.mistakes) {
    if (is_new(mistake, finding))
      finding.claims.push_back({Basis::kProved, NotInBaseline{mistake.identity}});
  }
  return finding.claims.size() == claims;
}

bool KnownFindings::is_new(const Mistake& mistake, const Finding& finding) const {
  if (mistake.sort == Mistake::Sort::kLibraryReference ||
      sizes_.contains(fingerprint_of(finding.kind(), mistake.identity)))
    return false;
  // A baseline that was written without tracing says nothing about sites.
  const std::string traced = identity_of_maker(finding.identity);
  return mistake.sort != Mistake::Sort::kSite ||
         std::ranges::any_of(baseline_, [&](const BaselineEntry& entry) {
           return entry.identity.starts_with(traced);
         });
}

}  // namespace gcdump
