// Follows the collector's lists, which gives the tracked objects their positions.
#pragma once

#include <array>

#include "capture/walker/interpreter/interpreter.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

struct GenerationEnd {
  Generation generation;
  Position end;
};

// In the order in which a full collection merges them, and then the permanent one.
using Generations = std::array<GenerationEnd, 4>;

// Unless `tolerant`, a broken list ends the walk.
Generations read_generations(const Interpreter& interpreter, bool tolerant, Census& census,
                             Notes& notes);

}  // namespace gcdump::walker
