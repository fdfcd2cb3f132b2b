// A finding as text: the headline, the evidence, then one line of help.
#pragma once

#include <string>

#include "analysis/results/finding.h"
#include "report/style.h"

namespace gcdump {

// What to cut and what that frees, in one sentence.
std::string cut_line(const Finding& finding);

// A cycle is drawn as a loop, and a path from a root as a ladder. Lines are indented by two.
std::string draw_path(const Path& path, const Style& style);

// `gated` adds the fingerprint, which matters only beside a gate.
std::string finding_text(const Finding& finding, const Style& style, bool gated = false);

}  // namespace gcdump
