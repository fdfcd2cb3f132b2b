// `watch`, and `diff` with three or more dumps: a series of heaps to what grows in every step.
#pragma once

#include <functional>
#include <memory>

#include "analysis/commands/diff.h"

namespace gcdump {

struct SeriesHeap {
  // `file_time_ms` stands in where the dump has no time of its own; it is 0 if there is none.
  explicit SeriesHeap(Heap loaded, uint64_t file_time_ms = 0)
      : heap(std::move(loaded)), file_time_ms(file_time_ms) {}

  Heap heap;
  uint64_t file_time_ms;
  CollectedHeap collected{heap, 2, CollectedHeap::Timing::kInBackground};
  PathPatterns patterns{collected};
};

struct SeriesResult {
  Report report;
  std::unique_ptr<EarlierHeap> before;  // the two that it compares
  std::unique_ptr<SeriesHeap> after;
};

// Opens each of two or more heaps once, in order, and has one in memory at a time.
SeriesResult diff_series(size_t count, bool with_charts,
                         const std::function<std::unique_ptr<SeriesHeap>(size_t)>& open);

// Adds what grows in another process of the same program, whose rate counts if it ran beside it.
void add_process(Report& report, const Report& other, bool is_beside);

}  // namespace gcdump
