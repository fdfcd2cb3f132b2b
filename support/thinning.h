// Keeps a few of a growing series of samples, spread over all its time.
#pragma once

#include <cstddef>

namespace gcdump {

// The sample whose removal leaves the smallest gap. It is never the first or the last, so there
// must be at least three. `time_of` takes a position.
template <class TimeOf>
ptrdiff_t least_missed(size_t count, TimeOf time_of) {
  const auto gap_without = [&](size_t at) { return time_of(at + 1) - time_of(at - 1); };
  size_t least = 1;
  for (size_t at = 2; at + 1 < count; ++at) {
    if (gap_without(at) < gap_without(least)) least = at;
  }
  return static_cast<ptrdiff_t>(least);
}

}  // namespace gcdump
