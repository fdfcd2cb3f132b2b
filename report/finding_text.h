// A finding as text: the headline, the evidence, then one line of help.
#pragma once

#include <span>
#include <string>

#include "analysis/finding.h"
#include "report/style.h"

namespace gcdump {

// Without sys.modules and the key in it, which say no more than the module's own hop.
std::span<const Hop> hops_to_show(const Path& path);
// With no cut marked, if the user cannot make it.
Path path_to_show(const Finding& finding);
std::string repeat_text(const Hop& hop);              // last 2 steps × 500
std::string kind_with_marks(const Finding& finding);  // cycle (suspected, known)
std::string cut_line(const Finding& finding);

// A cycle is drawn as a loop, and a path from a root as a ladder. Lines are indented by two.
std::string draw_path(const Path& path, const Style& style);

// `gated` adds what matters only beside a gate: the status and the fingerprint.
std::string finding_text(const Finding& finding, const Style& style, bool gated = false);

// Such as "3 × Socket, 1 × File and 2 more".
std::string list_tallies(const std::vector<Tally>& tallies, size_t most,
                         std::string_view separator = ", ");

}  // namespace gcdump
