// Follows the collector's lists, which gives the tracked objects their positions.
#pragma once

#include <array>

#include "capture/walker/describe/subject.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

struct GenerationEnd {
  Generation generation;
  Position end;
};

// In the order in which a full collection merges them, and then the permanent one.
using Generations = std::array<GenerationEnd, 4>;

Generations read_generations(Heap& heap);

}  // namespace gcdump::walker
