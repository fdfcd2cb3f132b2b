// How a figure changed over a series of dumps.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gcdump {

struct Course {
  bool is_steady = false;
  bool is_slowing = false;
  bool levels_off = false;  // it is steady, but slows down so fast that it is heading for a limit
  bool is_recent = false;   // it is not steady only because it began in the last few steps
  bool ends_idle = false;   // it stopped when the process stopped working
  double rate = 0;          // per second, over the steps in which the process worked
  double usual_rate = 0;    // the median of the rates of those steps
  std::vector<size_t> rising_steps;
};

// Each vector has an element for each dump.
struct Levels {
  std::vector<int64_t> bytes;
  std::vector<int64_t>
      entries;  // a table's size grows in jumps, but its number of entries does not
  // How many threads have the variables that grew. Empty unless threads moved between functions.
  std::vector<int64_t> threads;

  void add(const Levels& other) {
    for (size_t at = 0; at < bytes.size() && at < other.bytes.size(); ++at) {
      bytes[at] += other.bytes[at];
      entries[at] += other.entries[at];
    }
  }
};

// Always observed, since it compares dumps of the running program.
struct Trend {
  enum class Outcome : uint8_t {
    kKeepsGrowing,
    kPassing,   // it stopped, came in bursts or is leveling off
    kTooSmall,  // it grew in every step, but by too little to count in so short a time
  };

  Outcome outcome = Outcome::kPassing;
  Levels levels;
  Course course;
  double rate = 0;  // bytes per second, if it keeps growing and the dumps have times
};

}  // namespace gcdump
