// Decides, from what grew between two dumps, where `watch` should look in the running program.
#pragma once

#include <vector>

#include "formats/probe.h"
#include "support/input.h"

namespace gcdump {

// For the few largest suspects, the largest first.
std::vector<Probe> plan_observation(Input earlier_dump, Input later_dump);

}  // namespace gcdump
