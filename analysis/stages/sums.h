// Adds up the figures of one finding in several processes.
#pragma once

#include "analysis/results/finding.h"

namespace gcdump {

// The two have the same fingerprint. The sum keeps the path and the lines of the larger one.
void add_up(Finding& sum, Finding other);

}  // namespace gcdump
