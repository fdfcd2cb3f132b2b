// Recognises a cycle that is a whole class, module or task.
//
// A class, a module or a waiting task is a cycle whatever it holds. The mistake is to have made or
// lost it, so it names the finding, rather than one of its references.
#pragma once

#include <optional>
#include <string>

#include "analysis/cycles/unreachable_graph.h"
#include "analysis/identity/stable_names.h"

namespace gcdump {

struct MadeAtRunTime {
  Role role;  // kModule, kClass or kTask
  std::string identity;
  ObjectIndex source;  // an object that knows where its code is
};

std::optional<MadeAtRunTime> find_made_at_run_time(const Vocabulary& vocabulary,
                                                   const UnreachableGraph& unreachable,
                                                   IndexRange members, Spelling spelling);

}  // namespace gcdump
