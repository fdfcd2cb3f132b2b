// A finding as text: the headline, the evidence, then one line of help.
#pragma once

#include <string>

#include "analysis/finding.h"
#include "report/style.h"

namespace gcdump {

// A cycle is drawn as a loop, and a path from a root as a ladder. Lines are indented by two.
std::string draw_path(const Path& path, const Style& style);

// `gated` adds what matters only beside a gate: the status and the fingerprint.
std::string finding_text(const Finding& finding, const Style& style, bool gated = false);

// Such as "3 × Socket, 1 × File and 2 more".
std::string list_tallies(const std::vector<Tally>& tallies, size_t most,
                         std::string_view separator = ", ");

}  // namespace gcdump
