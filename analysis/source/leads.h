// What the objects of a finding say about the lines to blame, beyond the names on its path.
#pragma once

#include <optional>
#include <vector>

#include "analysis/results/path.h"
#include "analysis/source/library_calls.h"

namespace gcdump {

struct Leads {
  Names calls;                        // the functions that usually cause this kind of problem
  Names carriers;                     // a library's classes whose instances hold the user's objects
  std::vector<Hop> callbacks;         // the user's own functions that a typical entry holds
  std::vector<Hop> variables;         // the names of the context variables that hold it
  std::optional<Hop> entry;           // a typical one
  bool is_raised = false;             // the holder is an exception, and each raise adds to it
  bool is_filled_by_lookups = false;  // the holder is a defaultdict whose new values are empty
};

}  // namespace gcdump
