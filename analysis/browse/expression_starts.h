// Finds the objects that the first part of an expression may stand for.
#pragma once

#include <string>
#include <vector>

#include "analysis/browse/expression.h"
#include "analysis/browse/step_follower.h"

namespace gcdump {

struct ExpressionStart {
  size_t length = 0;  // of its text
  ObjectList objects;
  // If a name without its module means different objects: the full name of each.
  std::vector<std::string> ambiguous;
};

// Each way to read the start of `text`, the best first. `app.store` may be a module, for example,
// or the variable `store` of the module `app`.
std::vector<ExpressionStart> find_starts(HeapSession& session, std::string_view text,
                                         const ExpressionScope& scope);

// The names of modules, classes and variables that `name` may be a misspelling of.
std::vector<std::string> names_similar_to(HeapSession& session, std::string_view name);

}  // namespace gcdump
