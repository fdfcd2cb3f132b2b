#include "analysis/commands/diff.h"

#include <algorithm>
#include <map>
#include <tuple>

#include <fmt/format.h>
#include "analysis/commands/analyze.h"
#include "analysis/commands/causes.h"
#include "analysis/cycles/cycle_findings.h"
#include "analysis/explain/explain.h"
#include "analysis/growth/growth_findings.h"
#include "analysis/growth/mismatches.h"
#include "analysis/growth/rising_refcounts.h"
#include "analysis/liveness/garbage_summary.h"
#include "analysis/naming/source_locator.h"
#include "support/background.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

std::vector<TypeChange> compare_types(const HeapTotals& before, const HeapTotals& after) {
  std::map<std::string_view, TypeChange> by_name;
  for (const auto& [name, total] : after.types) {
    by_name[name] = {.count = static_cast<uint64_t>(total.all.count),
                     .bytes = static_cast<uint64_t>(total.all.bytes),
                     .count_change = total.all.count,
                     .bytes_change = total.all.bytes};
  }
  for (const auto& [name, total] : before.types) {
    by_name[name].count_change -= total.all.count;
    by_name[name].bytes_change -= total.all.bytes;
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

// By how much more they hold than they did.
std::vector<Finding> grown_cycles(const HeapSummary& before, const PathPatterns& after,
                                  const HeapTotals& totals, SiteFinder& sites) {
  // Some garbage always waits for the next collection.
  constexpr uint64_t kLeastGrowth = 1 << 20;
  if (totals.unreachable_bytes < before.totals.unreachable_bytes + kLeastGrowth) return {};
  std::vector<Finding> grown;
  for (Finding& cycle : explain_cycles(CycleGroups(after.collected()), sites)) {
    const auto earlier = before.objects.cycles.find(cycle.fingerprint);
    const Tally was = earlier == before.objects.cycles.end() ? Tally{} : earlier->second.to_tally();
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

EarlierHeap summarize_for_diff(Heap heap, bool with_charts) {
  const CollectedHeap collected(heap, 2, CollectedHeap::Timing::kInBackground);
  auto objects = in_background([&] { return ObjectSummary(collected); });
  const PathPatterns patterns(collected);
  return {HeapSummary(objects.get(), patterns),
          with_charts ? retained_by_bar(patterns) : RetainedByBar()};
}

Report diff(const HeapSummary& before, Heap& after_heap, const PathPatterns& after,
            const std::function<void(std::vector<Finding>&)>& sift_findings, const Sieve& sieve) {
  const HeapTotals totals(after);
  Report report{
      .heap = after.collected().facts(),
      .garbage = summarize_garbage(after_heap, after.collected()),
      .comparison = Comparison{before.facts, before.garbage, compare_types(before.totals, totals),
                               find_mismatches(before.facts, after.collected().facts())}};
  for (const PathPattern& pattern : after.all()) {
    if (pattern.start == Start::kGarbage) report.garbage.bytes += pattern.bytes;
  }
  SiteFinder sites(after.collected().vocabulary);
  std::vector<Finding> findings = explain(after, find_growth(before, after), sites, &before);
  for (Finding& finding : find_rising_refcounts(before, after)) {
    sites.locator().locate(findings.emplace_back(std::move(finding)));
  }
  if (sift_findings) sift_findings(findings);
  file_findings(report, std::move(findings));
  choose_causes(report, grown_cycles(before, after, totals, sites), after, sites, sieve);
  return report;
}

}  // namespace gcdump
