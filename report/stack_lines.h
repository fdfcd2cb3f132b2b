// Chooses the lines of an observed stack that a person needs, and words them.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/observed_stack.h"

namespace gcdump {

// None of this text is escaped yet.
struct StackLine {
  std::string lead;  // how it follows from the first line
  std::string place;
  std::string remark;
  std::string source;
  bool is_own = false;
  bool is_inside = false;  // the first line calls it
};

std::string heading_of(const ObservedStack& stack);

// The user's own innermost line, then what it calls in libraries, and then its callers.
std::vector<StackLine> lines_of(const ObservedStack& stack);

}  // namespace gcdump
