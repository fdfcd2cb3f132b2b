// Stacks for a person at a terminal.
#pragma once

#include "analysis/results/threads_report.h"
#include "report/style.h"

namespace gcdump {

// `limit` is the most stacks to show.
std::string to_text(const ThreadsReport& report, const Style& style, size_t limit);

}  // namespace gcdump
