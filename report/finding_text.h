// A finding as text: the headline, the evidence, then one line of help.
#pragma once

#include <string>

#include "analysis/results/finding.h"
#include "report/style.h"

namespace gcdump {

// What to cut and what that frees, in one sentence.
std::string cut_line(const Finding& finding);

// A cycle is drawn as a loop, and a path from a root from top to bottom. Lines are indented by two.
std::string draw_path(const Path& path, const Style& style);

// `gated` adds the fingerprint, which matters only beside a gate.
std::string finding_text(const Finding& finding, const Style& style, bool gated = false);

// For a finding that fails the gate together with the cause that it is a part of.
std::string part_text(const Finding& part, const Style& style);

}  // namespace gcdump
