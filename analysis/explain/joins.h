// Joins findings that are parts of one cause, by making the smaller ones mirrors of the largest.
#pragma once

#include <span>
#include "analysis/retention/suspects.h"

namespace gcdump {

// The results in IPython's Out, and variables or attributes whose names differ only in a number.
void join_numbered(std::span<Suspect> suspects);

// Native memory that several of a library's objects lead to goes with the one that has the most.
void join_shared_native(std::span<Suspect> suspects);

}  // namespace gcdump
