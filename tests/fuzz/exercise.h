// Puts a heap through every analysis and report, and aborts if they disagree with it.
#pragma once

#include <cstdlib>

#include "analysis/browse/browser.h"
#include "analysis/browse/selection.h"
#include "analysis/commands/collection_cost.h"
#include "analysis/commands/heap_charts.h"
#include "analysis/commands/package_costs.h"
#include "analysis/commands/series.h"
#include "analysis/commands/show.h"
#include "analysis/commands/top.h"
#include "analysis/commands/why.h"
#include "analysis/savings/savings.h"
#include "analysis/stages/pipeline.h"
#include "report/dot.h"
#include "report/heapsnapshot.h"
#include "report/html.h"
#include "report/json.h"
#include "report/junit.h"
#include "report/object_text.h"
#include "report/pprof.h"
#include "report/rows.h"
#include "report/sarif.h"
#include "report/size_text.h"
#include "report/text.h"
#include "support/error.h"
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

inline void exercise_top_and_why(HeapSession& session) {
  const Heap& heap = session.heap();
  const TopReport owners = top(session, 5);
  require_plain(to_text(owners, {}, 5));
  write_json(owners, discard);
  for (const TypeTotals& type : owners.types) {
    require(type.bytes <= type.retained && type.retained <= heap.total_size());
  }
  if (heap.defined_count() == 0) return;
  require(why(session, std::to_string(heap.id(heap.defined_count() - 1)), 5).count == 1);

  // Other names may be read as an address, or as that of a built-in type.
  const TypeTotals& largest = owners.types[0];
  if (!largest.name.starts_with("app.")) return;
  const WhyReport reasons = why(session, largest.name, 5);
  require(reasons.count == largest.count && reasons.bytes == largest.bytes);
  require_plain(to_text(reasons, {}) + to_dot(reasons));
  write_json(reasons, discard);
}

inline void exercise_show(HeapSession& session) {
  const Heap& heap = session.heap();
  const Browser browser(session);
  constexpr uint32_t kMostShown = 4;
  for (ObjectIndex object = 0; object < heap.defined_count();
       object += heap.defined_count() / kMostShown + 1) {
    const ObjectReport shown = show(session, std::to_string(heap.id(object)), 5, 5);
    require(heap.id(select_object(session, shown.name).object) == heap.id(object));
    require(shown.facts.bytes <= shown.facts.retained);
    require_plain(to_text(shown, {.argument = "heap"}, {}));
    write_json(shown, discard);
    // Names in a dump may be anything, which makes them a source of odd expressions too.
    for (const RelatedObject& entry : shown.entries) {
      try {
        select_object(session, shown.name + entry.name);
      } catch (const UsageError& error) {
        require(std::string_view(error.what()).starts_with(heap.name()));
      }
    }
  }
  Listing found = browser.search("a");
  if (found.size() > 0) browser.describe(found, found[found.size() - 1]);

  const std::vector<ProfileNode> profile = profile_by_path(session);
  uint64_t bytes = 0;
  for (const ProfileNode& node : profile) bytes += node.bytes;
  require(bytes == heap.total_size() && !to_pprof(heap.header(), profile).empty());
}

inline void exercise_size(HeapSession& session) {
  const SizeReport size{find_savings(session), cost_by_package(session),
                        estimate_collection(session)};
  require_plain(size_text(size, {}, 5));
  write_json(session.facts(), size, discard);
}

inline std::string rows_of(const Heap& heap) {
  std::string rows;
  write_rows(heap, [&](std::string_view text) { rows += text; });
  return rows;
}

inline void exercise(Heap earlier, Heap later) {
  const int generation = static_cast<int>(later.count() % 3);
  HeapSession session(std::move(later), HeapSession::Coverage::kLiveAndGarbage, generation);
  const Heap& heap = session.heap();
  const Report alone = make_report(session, {.all_breaches = true});
  exercise_report(alone, session.collected(), chart_heap(session));
  require_plain(
      to_text(make_report(session, {.others = {{alone, OtherProcess::Role::kWorker}}}), {}, 10));

  HeapSession earlier_session(std::move(earlier));
  const EarlierHeap before(earlier_session, true);
  const Report growth = make_report(session, {.before = &before.summary});
  exercise_report(growth, session.collected(),
                  chart_heap(before.summary, before.bars, session,
                             growth.comparison.value_or(Comparison{}).types));

  exercise_top_and_why(session);
  exercise_show(session);
  exercise_size(session);
  write_heapsnapshot(session.collected(), discard);
  // What loads must export to rows that load, and to the same rows again.
  const std::string rows = rows_of(heap);
  require(rows_of(load_text(rows)) == rows);
}

}  // namespace gcdump::testing
