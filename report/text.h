// Reports for a person at a terminal.
#pragma once

#include <string>

#include "analysis/liveness/collected_heap.h"
#include "analysis/results/report.h"
#include "report/style.h"
#include "report/text_sink.h"

namespace gcdump {

// Empty unless `watch` could tell more about the first cause.
std::string advice_to_watch(const Report& report);

// The first lines of a report on one heap.
std::string heap_text(const HeapFacts& heap, const Style& style);

// `limit` is the most findings or rows to show; the rest are folded into one line.
std::string to_text(const Report& report, const Style& style, size_t limit);
std::string to_text(const TopReport& report, const Style& style, size_t limit);
std::string to_text(const WhyReport& report, const Style& style);

// Each garbage object on a line, in the order of gc.garbage.
void write_objects_text(const CollectedHeap& collected, const TextSink& sink);

}  // namespace gcdump
