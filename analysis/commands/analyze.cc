#include "analysis/commands/analyze.h"

#include "analysis/cycles/cycle_findings.h"
#include "analysis/cycles/protocol_breaches.h"
#include "analysis/liveness/parallel.h"

namespace gcdump {

Report analyze(Heap& heap, const Survey& survey, const AnalyzeOptions& options) {
  auto summary = in_background([&] { return summarize_garbage(heap, survey); });
  CycleGroups cycles(survey);
  const Origins origins(survey.vocabulary);
  std::vector<Finding> findings = describe_cycles(cycles, origins);

  Report report{.heap = survey.facts(), .garbage = summary.get()};
  for (const Finding& finding : findings) {
    if (finding.kind != Kind::kHiddenCycle && finding.held_by.empty()) {
      report.garbage.bytes += finding.bytes;
    }
  }
  for (Finding& breach : find_breaches(cycles, options.all_breaches)) {
    origins.locate(findings.emplace_back(std::move(breach)));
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
