// What to do about a cause, by its shape.
#pragma once

#include <set>
#include <string>
#include "analysis/results/finding.h"

namespace gcdump {

// What is known of a cause: words such as "waiting-task", and "type list" or "edge .base" for each
// step on the way to its weight.
using Shapes = std::set<std::string, std::less<>>;

// Sets the help from the first remedy that fits. Where none does, it stays empty.
void prescribe(Finding& finding, const Shapes& shapes);

}  // namespace gcdump
