// What the objects of a cause tell of the lines at fault, beyond the names on its path.
#pragma once

#include "analysis/results/finding.h"
#include "analysis/source/library_calls.h"

namespace gcdump {

struct Leads {
  Names calls;                 // of functions that make a cause of this shape
  Names carriers;              // a library's classes, whose instances hold the user's objects
  std::vector<Hop> callbacks;  // the user's own functions that a typical entry holds
  std::vector<Hop> variables;  // the names of context variables that hold it
  std::optional<Hop> entry;    // a typical one
  bool is_raised = false;      // the holder is an exception, which each raise adds to
};

}  // namespace gcdump
