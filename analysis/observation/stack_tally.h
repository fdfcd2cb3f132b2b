// Turns the samples of one finding into a few stacks, by what has stayed.
#pragma once

#include <span>
#include <vector>

#include "formats/stack_samples.h"

namespace gcdump {

struct WeighedSample {
  const StackSample* sample;
  double bytes;  // that it stands for
};

// Samples whose stacks differ only far out, or inside libraries.
struct SampleGroup {
  const StackSample* typical;
  uint64_t count = 0;
  double bytes = 0;
};

// `samples` has those that were removed too. Most bytes first.
std::vector<SampleGroup> tally_stacks(std::span<const WeighedSample> samples);

// Whether the innermost frames, and the innermost of the user's own, are at the same lines.
bool have_same_lines(const StackSample& one, const StackSample& other);

}  // namespace gcdump
