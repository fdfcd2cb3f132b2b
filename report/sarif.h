// Findings as SARIF, for code scanning.
#pragma once

#include "analysis/results/report.h"
#include "report/text_sink.h"

namespace gcdump {

// SARIF 2.1.0, for code scanning: a result for each new finding. GitHub wants every result in a
// file of the repository, so one that has no line of the user's own is put at the top of `anchor`.
void write_sarif(const Report& report, const std::string& anchor, const TextSink& sink);

}  // namespace gcdump
