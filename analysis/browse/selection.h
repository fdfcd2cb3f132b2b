// Finds the object that an expression names.
#pragma once

#include "analysis/browse/step_follower.h"

namespace gcdump {

struct SelectedObject {
  ObjectIndex object;  // the largest, if the expression matches several
  uint64_t matches;
  InexactSteps inexact;
};

// Throws a UsageError that says which step failed, and what may have been meant.
SelectedObject select_object(HeapSession& session, std::string_view expression);

}  // namespace gcdump
