// The report as one web page that needs nothing else. Its source is in report/page.
#pragma once

#include "analysis/commands/heap_charts.h"
#include "analysis/results/report.h"
#include "report/json_writer.h"
#include "report/text_sink.h"

namespace gcdump {

// `limit` is the most findings to list, and the most from start-up; the page counts the rest.
void write_html(const Report& report, const HeapCharts& charts, size_t limit, const TextSink& sink);

// What the page's script reads. It belongs to the page, and is no promise as the JSON report is.
void write_page_data(const Report& report, const HeapCharts& charts, size_t limit,
                     const TextSink& sink);

// Parts of that. They write keys into the object that is open.
void write_page_saving(JsonWriter& json, const Saving& saving);
void write_page_size(JsonWriter& json, const SizeReport& report);

// The files of report/page in one, as cmake/BundlePage.cmake writes it.
std::string_view page_template();

void write_page_service(JsonWriter& json, const Report& report);

}  // namespace gcdump
