// Follows the collector's lists, which gives the tracked objects their positions.
#pragma once

#include "capture/walker/interpreter/runtime.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

struct GenerationEnd {
  Generation generation;
  Position end;
};

// Those of one interpreter after another.
using Generations = PageVector<GenerationEnd>;

// Adds them in the order in which a full collection merges them, and then the permanent one. Unless
// `tolerant`, a broken list ends the walk.
void read_generations(const Interpreter& interpreter, bool tolerant, Census& census, Notes& notes,
                      Generations& generations);

}  // namespace gcdump::walker
