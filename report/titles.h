// The title of a finding: one sentence that says what keeps how much.
#pragma once

#include <string>

#include "analysis/results/finding.h"

namespace gcdump {

std::string title_of(const Finding& finding);

// The holder as an expression. Empty if the finding has none.
std::string holder_of(const Finding& finding);

// The largest groups of blocks, such as "30 new blocks of 656 B". The title has the first.
std::vector<std::string> describe_blocks(const Finding& finding, const NativeMemory& memory);

}  // namespace gcdump
