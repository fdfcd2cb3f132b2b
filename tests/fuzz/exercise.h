// Puts a heap through every analysis and report, and aborts if they disagree with it.
#pragma once

#include <cstdlib>

#include "analysis/commands/analyze.h"
#include "analysis/commands/diff.h"
#include "analysis/commands/heap_charts.h"
#include "analysis/commands/top.h"
#include "analysis/commands/why.h"
#include "report/dot.h"
#include "report/heapsnapshot.h"
#include "report/html.h"
#include "report/json.h"
#include "report/junit.h"
#include "report/rows.h"
#include "report/sarif.h"
#include "report/text.h"
#include "tests/heaps.h"

namespace gcdump::testing {

inline void require(bool condition) {
  if (!condition) std::abort();
}

inline void require_plain(const std::string& text) {
  require(text.find_first_of("\x1b\r") == std::string::npos);
}

inline void discard(std::string_view /*text*/) {}

inline void exercise_report(const Report& report, const CollectedHeap& collected,
                            const HeapCharts& charts) {
  require_plain(to_text(report, {}, 10) + to_junit(report) + to_dot(report, 10));
  write_json(report, &collected, discard);
  write_sarif(report, "app.py", discard);
  write_page_data(report, charts, 10, discard);
  uint64_t drawn = 0;
  for (const FlameBar& bar : charts.flame) drawn += bar.depth == 0 ? bar.retained : 0;
  require(drawn == collected.heap.total_size());
}

inline void exercise_top_and_why(const CollectedHeap& collected) {
  const Heap& heap = collected.heap;
  const TopReport owners = top(collected, 5);
  require_plain(to_text(owners, {}, 5));
  write_json(owners, discard);
  for (const TypeTotals& type : owners.types) {
    require(type.bytes <= type.retained && type.retained <= heap.total_size());
  }
  if (heap.defined_count() == 0) return;
  require(why(collected, std::to_string(heap.id(heap.defined_count() - 1)), 5).count == 1);

  // Other names may be read as an address, or as that of a built-in type.
  const TypeTotals& largest = owners.types[0];
  if (!largest.name.starts_with("app.")) return;
  const WhyReport reasons = why(collected, largest.name, 5);
  require(reasons.count == largest.count && reasons.bytes == largest.bytes);
  require_plain(to_text(reasons, {}) + to_dot(reasons));
  write_json(reasons, discard);
}

inline std::string rows_of(const Heap& heap) {
  std::string rows;
  write_rows(heap, [&](std::string_view text) { rows += text; });
  return rows;
}

inline void exercise(Heap& earlier, Heap& heap) {
  const CollectedHeap collected(heap, static_cast<int>(heap.count() % 3));
  exercise_report(analyze(heap, collected, {.all_breaches = true}), collected,
                  chart_heap(collected));

  const CollectedHeap collected_earlier(earlier, 2);
  const PathPatterns patterns_before(collected_earlier);
  const HeapSummary before(patterns_before);
  const PathPatterns after(collected);
  const Report growth = diff(before, heap, after);
  exercise_report(growth, collected,
                  chart_heap(before, retained_by_bar(patterns_before), after,
                             growth.comparison.value_or(Comparison{}).types));

  exercise_top_and_why(collected);
  write_heapsnapshot(collected, discard);
  // What loads must export to rows that load, and to the same rows again.
  const std::string rows = rows_of(heap);
  require(rows_of(load_text(rows)) == rows);
}

}  // namespace gcdump::testing
