// Reports for programs. docs/json.md lists the keys, which later releases only add to.
#pragma once

#include "analysis/liveness/collected_heap.h"
#include "analysis/results/object_report.h"
#include "analysis/results/report.h"
#include "analysis/results/threads_report.h"
#include "report/text_sink.h"

namespace gcdump {

inline constexpr int kSchema = 1;

// With `objects`, the garbage of that heap is listed one by one.
void write_json(const Report& report, const CollectedHeap* objects, const TextSink& sink);
void write_json(const HeapFacts& heap, const SizeReport& report, const TextSink& sink);
void write_json(const ObjectReport& report, const TextSink& sink);
void write_json(const ThreadsReport& report, const TextSink& sink);
void write_json(const TopReport& report, const TextSink& sink);
void write_json(const WhyReport& report, const TextSink& sink);

}  // namespace gcdump
