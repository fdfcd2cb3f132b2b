#include "analysis/growth/mismatches.h"

namespace gcdump {

bool are_of_one_moment(const HeapFacts& first, const HeapFacts& second) {
  const uint64_t time = first.header.readings.time_ms;
  return time != 0 && time == second.header.readings.time_ms &&
         first.header.pid == second.header.pid && first.objects == second.objects &&
         first.bytes == second.bytes;
}

std::vector<Mismatch> find_mismatches(const HeapFacts& first, const HeapFacts& second,
                                      uint64_t first_file_ms, uint64_t second_file_ms) {
  std::vector<Mismatch> mismatches;
  const auto add = [&](Mismatch::Kind kind) {
    mismatches.push_back({kind,
                          {first.name, first.header.python_with_build()},
                          {second.name, second.header.python_with_build()}});
  };
  const uint64_t first_ms = first.header.readings.time_ms;
  const uint64_t second_ms = second.header.readings.time_ms;
  if (first_ms == 0 || second_ms == 0) {
    if (second_file_ms != 0 && first_file_ms >= second_file_ms + kLeastGapOfFiles)
      add(Mismatch::Kind::kReversedFiles);
  } else if (first_ms > second_ms) {
    add(Mismatch::Kind::kReversed);
  } else if (are_of_one_moment(first, second)) {
    add(Mismatch::Kind::kSameMoment);
  }
  if (!first.header.python.empty() && !second.header.python.empty() &&
      first.header.python_with_build() != second.header.python_with_build())
    add(Mismatch::Kind::kVersions);
  return mismatches;
}

}  // namespace gcdump
