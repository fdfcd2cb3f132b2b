// Findings and paths as one Graphviz graph, with a cluster for each.
#pragma once

#include <string>

#include "analysis/results/report.h"

namespace gcdump {

// `limit` is the most findings to draw; the caption counts the rest.
std::string to_dot(const Report& report, size_t limit);
std::string to_dot(const WhyReport& report);

}  // namespace gcdump
