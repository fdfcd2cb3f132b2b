#include "analysis/stages/rank.h"

#include <algorithm>
#include <unordered_map>

#include "analysis/memory/memory_change.h"
#include "analysis/series/conclusion.h"

namespace gcdump {
namespace {

// The cycles that a diff finds are causes, but they are findings only of `analyze`.
bool is_listed(const Finding& finding, const Report& report) {
  return is_finding(finding.kind()) &&
         is_from_diff(finding.kind()) == report.comparison.has_value();
}

bool may_be_cause(const Finding& finding, const Report& report, const MemoryChange& change) {
  // Healthy growth beyond this is still where the memory went.
  constexpr uint64_t kMostOfQuietGrowth = 1 << 20;
  constexpr int64_t kLeastOfStartup = 2 << 20;
  if (finding.part_of || !finding.held_by.empty() || finding.bytes == 0 || finding.is_passing())
    return false;
  if (finding.startup &&
      (report.series || !change.is_notable(static_cast<int64_t>(finding.bytes), kLeastOfStartup)))
    return false;
  return !finding.harmless ||
         (finding.kind() == Kind::kGrowth && finding.bytes > kMostOfQuietGrowth);
}

void attach_parts(const std::vector<Finding>& findings, std::vector<Finding>& causes) {
  std::unordered_map<std::string_view, Finding*> by_fingerprint;
  for (Finding& cause : causes) by_fingerprint.emplace(cause.fingerprint, &cause);
  for (const Finding& part : findings) {
    const auto found = part.part_of && !part.startup ? by_fingerprint.find(part.part_of->cause)
                                                     : by_fingerprint.end();
    if (found == by_fingerprint.end() || found->second->is_elsewhere() != part.is_elsewhere())
      continue;
    Finding& cause = *found->second;
    cause.parts.push_back(part);
    cause.bytes += added_bytes(part);
    if (!cause.trend || !part.trend || added_bytes(part) == 0) continue;
    cause.trend->levels.add(part.trend->levels);
    cause.trend->rate += part.trend->rate;
  }
}

// Drops the causes that are under a hundredth of them all, and gives the rest their shares.
void keep_largest(std::vector<Finding>& causes, int64_t whole) {
  uint64_t total = 0;
  uint64_t total_here = 0;
  for (const Finding& cause : causes) {
    total += cause.bytes;
    total_here += cause.is_elsewhere() ? 0 : cause.bytes;
  }
  std::erase_if(causes, [&](const Finding& cause) {
    return cause.bytes < (cause.is_elsewhere() ? total : total_here) / 100;
  });
  sort_findings(causes);
  // The causes may add up to more than the whole: sizes count pages that were never touched, and
  // growth may fill memory that was free.
  const auto base =
      static_cast<double>(std::max({whole, static_cast<int64_t>(total_here), int64_t{1}}));
  for (Finding& cause : causes)
    cause.share = cause.is_elsewhere() ? 0 : static_cast<double>(cause.bytes) / base;
}

}  // namespace

Report rank(std::vector<Finding> findings, Report report, const SeriesJudge* judge) {
  const MemoryChange change{report.heap, report.comparison ? &report.comparison->before : nullptr};
  sort_findings(findings);
  for (const Finding& finding : findings) {
    if (may_be_cause(finding, report, change)) report.causes.push_back(finding);
    if (report.series &&
        (finding.is_passing() || (finding.startup && !is_listed(finding, report)))) {
      report.series->passing.push_back(finding);
    } else if (is_listed(finding, report)) {
      (finding.startup ? report.startup : report.findings).push_back(finding);
    }
  }
  attach_parts(findings, report.causes);
  keep_largest(report.causes, report.service
                                  ? static_cast<int64_t>(report.service->account.total().pss)
                                  : change.whole());
  if (report.service && report.service->preload) {
    // That advice includes gc.freeze().
    for (const Finding& cause : report.causes)
      report.service->preload->saving += cause.remedy == Remedy::kGcFreeze ? cause.bytes : 0;
  }
  if (judge != nullptr && report.series) draw_conclusions(report, *judge, *report.series);
  report.unranked = std::move(findings);
  return report;
}

}  // namespace gcdump
