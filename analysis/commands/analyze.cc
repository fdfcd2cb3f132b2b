#include "analysis/commands/analyze.h"

#include "analysis/commands/causes.h"
#include "analysis/cycles/protocol_breaches.h"
#include "analysis/explain/explain.h"
#include "analysis/liveness/garbage_summary.h"
#include "analysis/memory/holders.h"
#include "support/background.h"

namespace gcdump {

constexpr int64_t kLeastOfHolder = 2 << 20;

Report analyze(Heap& heap, const CollectedHeap& collected, const AnalyzeOptions& options) {
  auto mapping = in_background([&] {
    return PathPatterns(collected, PathPatterns::Leaves::kSome, ShortestPaths::Scope::kReachable);
  });
  collected.wait();
  auto summary = in_background([&] { return summarize_garbage(heap, collected); });
  CycleGroups cycles(collected);
  SiteFinder sites(collected.vocabulary);
  std::vector<Finding> findings = explain_cycles(cycles, sites);

  Report report{.heap = collected.facts(), .garbage = summary.get()};
  for (const Finding& finding : findings) {
    if (finding.kind != Kind::kHiddenCycle && finding.held_by.empty()) {
      report.garbage.bytes += finding.bytes;
    }
  }
  for (Finding& breach : find_breaches(cycles, options.all_breaches)) {
    sites.locator().locate(findings.emplace_back(std::move(breach)));
  }
  file_findings(report, std::move(findings));

  const PathPatterns patterns = mapping.get();
  const int64_t whole = MemoryChange{report.heap, nullptr}.whole();
  Suspects holders =
      find_holders(patterns, amounts_of_data(patterns), std::max(kLeastOfHolder, whole / 20));
  choose_causes(report, explain(patterns, std::move(holders), sites), patterns, sites);
  return report;
}

void file_findings(Report& report, std::vector<Finding> findings) {
  sort_findings(findings);
  for (Finding& finding : findings) {
    (finding.startup ? report.startup : report.findings).push_back(std::move(finding));
  }
}

}  // namespace gcdump
