// What is held from outside the heap, directly or over any reference, seen or not.
#pragma once

#include "analysis/liveness/external_refcounts.h"
#include "formats/labels.h"

namespace gcdump {

// Each set includes the one before it.
struct Reachability {
  ObjectSet from_program;  // the roots other than the interpreter's own state and temporary values
  ObjectSet from_roots;
  ObjectSet from_outside;  // also what has a reference that nothing in the dump explains
};

// A loop or a call has on its operand stack what the program also keeps under a name. That name is
// the better answer, and does not depend on the moment of the dump. The same goes for the variables
// of a call that merely happens to be running.
inline bool is_program_root(const RootRecord& root) {
  return root.kind != "interpreter" && !is_temporary_name(root.name) && !root.is_passing;
}

Reachability find_reachability(const Heap& heap, const ExternalRefcounts& external);

}  // namespace gcdump
