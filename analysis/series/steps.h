// The steps from each dump to the next, and whether a figure grows in every one of them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "analysis/results/trend.h"

namespace gcdump {

struct Interval {
  double seconds = 1;       // all are alike where the dumps have no times
  double cpu_seconds = -1;  // below 0 if it is not known
};

// `levels` has one more entry than `steps`. A rise of no more than `noise` is none.
Course judge_course(std::span<const int64_t> levels, std::span<const Interval> steps,
                    double noise = 0);

// By what a figure would have grown at its latest pace, or at its usual one if that is less.
int64_t lasting_growth(std::span<const int64_t> levels, std::span<const Interval> steps);

// Those in which the process did next to nothing, where it did work in others.
std::vector<bool> find_idle_steps(std::span<const Interval> steps);

// Whether it did next to nothing in any of them.
bool was_idle(std::span<const Interval> steps);

}  // namespace gcdump
