// Findings as SARIF, for code scanning.
#pragma once

#include "analysis/results/report.h"
#include "report/text_sink.h"

namespace gcdump {

// SARIF 2.1.0, for code scanning: a result for each finding.
void write_sarif(const Report& report, const TextSink& sink);

}  // namespace gcdump
