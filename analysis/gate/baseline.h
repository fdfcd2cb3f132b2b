// The findings that a project knows of and has accepted. docs/ci.md describes the file.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/report.h"
#include "support/input.h"

namespace gcdump {

// Throws Error, with the line and the cause.
std::vector<BaselineEntry> read_baseline(Input input);

std::string format_baseline(std::vector<BaselineEntry> entries);

}  // namespace gcdump
