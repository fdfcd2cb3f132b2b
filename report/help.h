// The help of a finding: why this happens, and what to do about it.
#pragma once

#include <string>

#include "analysis/results/finding.h"

namespace gcdump {

// Empty if the evidence supports no advice.
std::string help_of(const Finding& finding);

}  // namespace gcdump
