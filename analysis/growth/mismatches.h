// Checks that two dumps can be compared as an earlier and a later state of one program.
#pragma once

#include <vector>

#include "analysis/results/report.h"

namespace gcdump {

// In milliseconds. Files that were copied together are as good as of one age.
inline constexpr uint64_t kLeastGapOfFiles = 50;

// Whether one is a copy of the other.
bool are_of_one_moment(const HeapFacts& first, const HeapFacts& second);

// The times of the files stand in where a dump has no time of its own. They are 0 if not known.
std::vector<Mismatch> find_mismatches(const HeapFacts& first, const HeapFacts& second,
                                      uint64_t first_file_ms = 0, uint64_t second_file_ms = 0);

}  // namespace gcdump
