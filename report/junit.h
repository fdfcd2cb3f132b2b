// Findings as JUnit XML, which CI systems show as tests.
#pragma once

#include <string>

#include "analysis/results/report.h"

namespace gcdump {

// A test case for each finding. Those at fault fail; without a gate, every new one does.
std::string to_junit(const Report& report);

}  // namespace gcdump
