// What is held from outside the heap, directly or over any reference, seen or not.
#pragma once

#include "analysis/liveness/external_refcounts.h"

namespace gcdump {

// Each set includes the one before it.
struct Reachability {
  ObjectSet from_program;  // the roots other than the interpreter's own state
  ObjectSet from_roots;
  ObjectSet from_outside;  // also what has a reference that nothing in the dump explains
};

inline bool is_program_root(const RootRecord& root) { return root.kind != "interpreter"; }

Reachability find_reachability(const Heap& heap, const ExternalRefcounts& external);

}  // namespace gcdump
