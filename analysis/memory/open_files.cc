#include "analysis/memory/open_files.h"

#include <algorithm>

namespace gcdump {

std::map<PatternIndex, uint64_t> count_scarce_open_files(const PathPatterns& patterns) {
  const Heap& heap = patterns.collected().heap;
  const uint64_t limit = heap.header().readings.descriptor_limit;
  // Each has a label, so the objects with notes are enough to look through.
  const auto open = static_cast<uint64_t>(std::ranges::count_if(
      heap.notes(), [&](const Note& note) { return heap.object(note.object).has(kOpen); }));
  std::map<PatternIndex, uint64_t> counts;
  if (limit == 0 || 2 * open < limit) return counts;
  const auto& visits = patterns.paths().visits();
  for (ShortestPaths::Position position = 0; position < visits.size(); ++position) {
    if (heap.object(visits[position].object).has(kOpen)) ++counts[patterns.at(position)];
  }
  return counts;
}

}  // namespace gcdump
