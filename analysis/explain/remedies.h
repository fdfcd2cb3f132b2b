// What to do about a cause, by its shape.
#pragma once

#include <set>
#include <string>
#include "analysis/results/finding.h"

namespace gcdump {

// What is known of a cause: words such as "waiting-task", and "type list" or "edge .obj" for each
// step on the way to its weight. Most come from shapes.cc.
using Shapes = std::set<std::string, std::less<>>;

// The functions of the standard library by which a program comes to this shape.
std::set<std::string, std::less<>> calls_that_make(const Shapes& shapes);

// Sets the help from the first remedy that fits. Where none does, it stays empty.
void prescribe(Finding& finding, const Shapes& shapes);

}  // namespace gcdump
