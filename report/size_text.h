// Savings, the costs of packages and the cost of a collection, for a person at a terminal.
#pragma once

#include <string>

#include "analysis/results/size_reports.h"
#include "report/style.h"

namespace gcdump {

// The lines that a large holder has about its best saving.
std::string best_saving_text(const Saving& saving, const Style& style);

// The parts that the report has, each after an empty line. `limit` is the most entries in each.
std::string size_text(const SizeReport& report, const Style& style, size_t limit);

}  // namespace gcdump
