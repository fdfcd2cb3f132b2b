// A whole heap at a size that the HTML report can draw: a flame graph, and what holds each type.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "analysis/growth/heap_summary.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// Every `change` is since the earlier heap, and 0 without one.
struct FlameBar {
  enum class Kind : uint8_t { kSection, kObjects, kRest };

  Kind kind;
  uint32_t depth = 0;
  std::string edge;
  std::string subject;     // or the section's name
  std::string type;        // if it differs from the subject
  std::string expression;  // of the shortest path to one of the objects
  uint64_t count = 0;      // of kRest: how many bars it stands for
  uint64_t retained = 0;
  int64_t change = 0;
};

struct Holding {
  uint64_t count = 0;
  uint64_t bytes = 0;
  int64_t count_change = 0;
  bool reachable = true;
  std::string expression;
  Path path;  // empty if it is too long to follow, or no root leads there
};

struct TypeRow {
  TypeTotals totals;
  int64_t count_change = 0;
  int64_t bytes_change = 0;
  std::vector<Holding> holdings;  // the largest
};

struct HeapCharts {
  std::vector<FlameBar> flame;  // depth first, and the largest of siblings first
  std::vector<TypeRow> types;
  size_t other_types = 0;
  TypeRow rest;  // their sum
};

HeapCharts chart_heap(HeapSession& session);

// For a diff: what the bars of the earlier heap's flame graph retain, by their keys.
using RetainedByBar = FlatMap<uint64_t>;
RetainedByBar retained_by_bar(HeapSession& session);
// Of `after`.
HeapCharts chart_heap(const HeapSummary& before, const RetainedByBar& bars_before,
                      HeapSession& after, std::span<const TypeChange> changes);

}  // namespace gcdump
