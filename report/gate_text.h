// What a gate found, in words.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/report.h"
#include "report/style.h"

namespace gcdump {

// A phrase for each reason why the gate failed. None of this text is escaped yet.
std::vector<std::string> gate_failures(const Report& report);

// The closing paragraph of a text report. Empty if there was no gate.
std::string gate_text(const Report& report, size_t limit, const Style& style);

}  // namespace gcdump
