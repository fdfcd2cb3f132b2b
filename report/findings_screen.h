// Decides which findings of a text report are shown in full, which get a line, and which are only
// counted.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/report.h"
#include "report/style.h"

namespace gcdump {

struct FindingsScreen {
  std::vector<std::string> paragraphs;
  std::string without_memory;  // this paragraph goes at the end of the report
};

// `limit` is the most findings to show in full.
FindingsScreen lay_out_findings(const Report& report, size_t limit, const Style& style);

}  // namespace gcdump
