#include "analysis/commands/analyze.h"

#include "analysis/cycles/cycle_findings.h"
#include "analysis/cycles/protocol_breaches.h"
#include "analysis/liveness/garbage_summary.h"
#include "support/background.h"

namespace gcdump {

Report analyze(Heap& heap, const CollectedHeap& collected, const AnalyzeOptions& options) {
  auto summary = in_background([&] { return summarize_garbage(heap, collected); });
  CycleGroups cycles(collected);
  const SourceLocator locator(collected.vocabulary);
  std::vector<Finding> findings = describe_cycles(cycles, locator);

  Report report{.heap = collected.facts(), .garbage = summary.get()};
  for (const Finding& finding : findings) {
    if (finding.kind != Kind::kHiddenCycle && finding.held_by.empty()) {
      report.garbage.bytes += finding.bytes;
    }
  }
  for (Finding& breach : find_breaches(cycles, options.all_breaches)) {
    locator.locate(findings.emplace_back(std::move(breach)));
  }
  file_findings(report, std::move(findings));
  return report;
}

void file_findings(Report& report, std::vector<Finding> findings) {
  sort_findings(findings);
  for (Finding& finding : findings) {
    (finding.startup ? report.startup : report.findings).push_back(std::move(finding));
  }
}

}  // namespace gcdump
