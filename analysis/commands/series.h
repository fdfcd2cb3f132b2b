// `diff` and `watch`: compares the last of several heaps with an earlier one.
#pragma once

#include <functional>
#include <memory>

#include "analysis/commands/heap_charts.h"
#include "analysis/stages/request.h"

namespace gcdump {

// What a diff keeps of the earlier heap.
struct EarlierHeap {
  EarlierHeap(HeapSession& session, bool with_charts)
      : summary(session), bars(with_charts ? retained_by_bar(session) : RetainedByBar()) {}

  HeapSummary summary;
  RetainedByBar bars;
};

struct SeriesHeap {
  Heap heap;
  uint64_t file_time_ms = 0;  // used if the dump has no time of its own; 0 if it is not known
};

struct SeriesResult {
  Report report;
  std::unique_ptr<EarlierHeap> before;  // the two heaps that the report compares
  std::unique_ptr<HeapSession> after;
};

// Opens each of two or more heaps once, in order, and keeps only one in memory at a time.
SeriesResult diff_series(size_t count, bool with_charts,
                         const std::function<SeriesHeap(size_t)>& open, Request request);

}  // namespace gcdump
