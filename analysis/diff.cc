#include "analysis/diff.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "analysis/analyze.h"
#include "analysis/climbing.h"
#include "analysis/growth.h"
#include "analysis/origins.h"
#include "analysis/parallel.h"

namespace gcdump {
namespace {

struct Mapped {
  explicit Mapped(const Survey& survey) : paths(survey), routes(paths) {}
  RootPaths paths;
  Routes routes;
};

std::vector<TypeChange> compare_types(const Routes& before, const Routes& after) {
  std::map<std::string_view, TypeChange> by_name;
  for (const Routes* routes : {&before, &after}) {
    const int64_t sign = routes == &after ? 1 : -1;
    for (const Route& route : routes->all()) {
      if (route.type == Heap::kOutsideType) continue;
      TypeChange& change = by_name[routes->paths().survey().heap.types()[route.type].name];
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

Report diff(const Survey& before, Heap& after_heap, const Survey& after) {
  auto mapping = in_background([&] { return std::make_unique<Mapped>(before); });
  const Mapped now(after);
  const std::unique_ptr<Mapped> then = mapping.get();

  Report report{.heap = after.facts(),
                .garbage = summarize_garbage(after_heap, after),
                .comparison = Comparison{before.facts(), before.collection.garbage.size(),
                                         compare_types(then->routes, now.routes)}};
  for (const Route& route : now.routes.all()) {
    if (route.start == Start::kGarbage) report.garbage.bytes += route.bytes;
  }
  std::vector<Finding> findings = find_growth(then->routes, now.routes);
  for (Finding& finding : find_climbing_refcounts(then->routes, now.routes)) {
    findings.push_back(std::move(finding));
  }
  const Origins origins(after.vocabulary);
  for (Finding& finding : findings) origins.locate(finding);
  file_findings(report, std::move(findings));
  return report;
}

}  // namespace gcdump
