// The references of an object as Python code sees them: through its dict, its cells and its frame.
#pragma once

#include <array>
#include <span>

#include "analysis/naming/readable_paths.h"

namespace gcdump {

// Calls `visit` with the steps to each object that `object` refers to. If the last of them leads
// into plumbing, `visit` returns whether to go on through it.
template <class Visit>
void for_each_field(const Vocabulary& vocabulary, ObjectIndex object, Visit visit) {
  const Heap& heap = vocabulary.heap();
  std::array<Step, kMostStepsInHop> steps;
  size_t depth = 0;
  steps[0] = {object, heap.edges(object).from};
  while (true) {
    Step& step = steps[depth];
    if (step.edge == heap.edges(step.source).to) {
      if (depth-- == 0) return;
      ++steps[depth].edge;
      continue;
    }
    const bool is_plumbing = depth + 1 < steps.size() && vocabulary.enters_plumbing(step.edge);
    if (visit(std::span<const Step>(steps.data(), depth + 1), is_plumbing) && is_plumbing) {
      const ObjectIndex inner = heap.target(step.edge);
      steps[++depth] = {inner, heap.edges(inner).from};
    } else {
      ++step.edge;
    }
  }
}

}  // namespace gcdump
