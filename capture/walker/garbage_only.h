// Finds the garbage of one interpreter, without a dump.
//
// In other builds, Python code can do this for the newest objects. A free-threaded build has no
// generations to tell which those are, and its counts cannot be read from Python.
#pragma once

#include "capture/walker/walk.h"
#include "support/containers/page_vector.h"

namespace gcdump::walker {

// Adds what a collection would find unreachable. The interpreter's threads have to be stopped.
Outcome find_garbage(const Target& target, PageVector<Address>& garbage);

}  // namespace gcdump::walker
