#include "analysis/commands/diff.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "analysis/commands/analyze.h"
#include "analysis/growth/growth_findings.h"
#include "analysis/growth/rising_refcounts.h"
#include "analysis/liveness/garbage_summary.h"
#include "analysis/naming/source_locator.h"

namespace gcdump {
namespace {

std::vector<TypeChange> compare_types(const PathPatterns& before, const PathPatterns& after) {
  std::map<std::string_view, TypeChange> by_name;
  for (const PathPatterns* patterns : {&before, &after}) {
    const int64_t sign = patterns == &after ? 1 : -1;
    for (const PathPattern& pattern : patterns->all()) {
      if (pattern.type == Heap::kOutsideType) continue;
      TypeChange& change = by_name[patterns->collected().heap.types()[pattern.type].name];
      change.count_change += sign * static_cast<int64_t>(pattern.count);
      change.bytes_change += sign * static_cast<int64_t>(pattern.bytes);
      if (patterns == &before) continue;
      change.count += pattern.count;
      change.bytes += pattern.bytes;
    }
  }
  std::vector<TypeChange> changes;
  for (const auto& [name, change] : by_name) {
    if (change.count_change != 0 || change.bytes_change != 0)
      changes.emplace_back(change).name = name;
  }
  std::stable_sort(changes.begin(), changes.end(), [](const TypeChange& a, const TypeChange& b) {
    return std::tie(b.bytes_change, b.count_change) < std::tie(a.bytes_change, a.count_change);
  });
  return changes;
}

}  // namespace

Report diff(const PathPatterns& before, Heap& after_heap, const PathPatterns& after) {
  Report report{.heap = after.collected().facts(),
                .garbage = summarize_garbage(after_heap, after.collected()),
                .comparison = Comparison{before.collected().facts(),
                                         before.collected().collection.garbage.size(),
                                         compare_types(before, after)}};
  for (const PathPattern& pattern : after.all()) {
    if (pattern.start == Start::kGarbage) report.garbage.bytes += pattern.bytes;
  }
  std::vector<Finding> findings = find_growth(before, after);
  for (Finding& finding : find_rising_refcounts(before, after)) {
    findings.push_back(std::move(finding));
  }
  const SourceLocator locator(after.collected().vocabulary);
  for (Finding& finding : findings) locator.locate(finding);
  file_findings(report, std::move(findings));
  return report;
}

}  // namespace gcdump
