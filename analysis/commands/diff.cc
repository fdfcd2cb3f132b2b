#include "analysis/commands/diff.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "analysis/commands/analyze.h"
#include "analysis/growth/growth_findings.h"
#include "analysis/growth/rising_refcounts.h"
#include "analysis/naming/source_locator.h"

namespace gcdump {
namespace {

std::vector<TypeChange> compare_types(const Routes& before, const Routes& after) {
  std::map<std::string_view, TypeChange> by_name;
  for (const Routes* routes : {&before, &after}) {
    const int64_t sign = routes == &after ? 1 : -1;
    for (const Route& route : routes->all()) {
      if (route.type == Heap::kOutsideType) continue;
      TypeChange& change = by_name[routes->survey().heap.types()[route.type].name];
      change.count_change += sign * static_cast<int64_t>(route.count);
      change.bytes_change += sign * static_cast<int64_t>(route.bytes);
      if (routes == &before) continue;
      change.count += route.count;
      change.bytes += route.bytes;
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

Report diff(const Routes& before, Heap& after_heap, const Routes& after) {
  Report report{
      .heap = after.survey().facts(),
      .garbage = summarize_garbage(after_heap, after.survey()),
      .comparison = Comparison{before.survey().facts(), before.survey().collection.garbage.size(),
                               compare_types(before, after)}};
  for (const Route& route : after.all()) {
    if (route.start == Start::kGarbage) report.garbage.bytes += route.bytes;
  }
  std::vector<Finding> findings = find_growth(before, after);
  for (Finding& finding : find_climbing_refcounts(before, after)) {
    findings.push_back(std::move(finding));
  }
  const Origins origins(after.survey().vocabulary);
  for (Finding& finding : findings) origins.locate(finding);
  file_findings(report, std::move(findings));
  return report;
}

}  // namespace gcdump
