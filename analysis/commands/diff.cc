#include "analysis/commands/diff.h"

#include <algorithm>
#include <map>
#include <tuple>

#include <fmt/format.h>
#include <unordered_map>
#include "analysis/commands/analyze.h"
#include "analysis/commands/causes.h"
#include "analysis/cycles/cycle_findings.h"
#include "analysis/explain/explain.h"
#include "analysis/growth/growth_findings.h"
#include "analysis/growth/rising_refcounts.h"
#include "analysis/liveness/garbage_summary.h"
#include "analysis/naming/source_locator.h"
#include "support/quantity.h"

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

uint64_t unreachable_bytes(const PathPatterns& patterns) {
  uint64_t bytes = 0;
  for (const PathPattern& pattern : patterns.all()) {
    if (pattern.start == Start::kGarbage || pattern.start == Start::kStranded)
      bytes += pattern.bytes;
  }
  return bytes;
}

// By how much more they hold than they did.
std::vector<Finding> grown_cycles(const PathPatterns& before, const PathPatterns& after,
                                  SiteFinder& sites) {
  // Some garbage always waits for the next collection.
  constexpr uint64_t kLeastGrowth = 1 << 20;
  if (unreachable_bytes(after) < unreachable_bytes(before) + kLeastGrowth) return {};
  std::unordered_map<std::string, Finding> earlier;
  for (Finding& cycle : describe_cycles(CycleGroups(before.collected()),
                                        SourceLocator(before.collected().vocabulary))) {
    if (!cycle.startup) earlier[cycle.fingerprint] = std::move(cycle);
  }
  std::vector<Finding> grown;
  for (Finding& cycle : explain_cycles(CycleGroups(after.collected()), sites)) {
    const Finding& was = earlier[cycle.fingerprint];
    if (!cycle.held_by.empty() || cycle.startup || cycle.bytes <= was.bytes) continue;
    if (was.bytes > 0)
      cycle.notes.push_back(fmt::format("{} of that was there before", format_bytes(was.bytes)));
    cycle.bytes -= was.bytes;
    cycle.native_bytes =
        std::min(cycle.bytes, cycle.native_bytes - std::min(cycle.native_bytes, was.native_bytes));
    grown.push_back(std::move(cycle));
  }
  return grown;
}

}  // namespace

Report diff(const PathPatterns& before, Heap& after_heap, const PathPatterns& after,
            const Sieve& sieve) {
  Report report{.heap = after.collected().facts(),
                .garbage = summarize_garbage(after_heap, after.collected()),
                .comparison = Comparison{before.collected().facts(),
                                         before.collected().collection.garbage.size(),
                                         compare_types(before, after)}};
  for (const PathPattern& pattern : after.all()) {
    if (pattern.start == Start::kGarbage) report.garbage.bytes += pattern.bytes;
  }
  SiteFinder sites(after.collected().vocabulary);
  std::vector<Finding> findings = explain(after, find_growth(before, after), sites);
  for (Finding& finding : find_rising_refcounts(before, after)) {
    sites.locator().locate(findings.emplace_back(std::move(finding)));
  }
  sieve.sift(findings);
  file_findings(report, std::move(findings));
  choose_causes(report, grown_cycles(before, after, sites), after, sites, sieve);
  return report;
}

}  // namespace gcdump
