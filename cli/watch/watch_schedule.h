// When `watch` takes its captures. All times count from its start.
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

namespace gcdump {

class WatchSchedule {
 public:
  using Time = std::chrono::milliseconds;

  // A program that is started with the watch has nothing to show at first.
  WatchSchedule(std::optional<Time> every, std::optional<Time> length, bool is_starting)
      : every_(every),
        length_(length),
        next_(is_starting ? std::min(usual_gap({}), kStartUp) : Time{}) {}

  // `paused` is the longest pause of any one process.
  void note_captures(Time began, Time ended, Time paused) {
    // Half of 1%, since three captures span only two intervals, and pauses grow with the heap.
    constexpr int kIntervalsPerPause = 200;
    const Time gap = every_ ? *every_ : std::max(kIntervalsPerPause * paused, usual_gap(began));
    // The walks take a processor too, which the program may need.
    const Time rest = every_ ? *every_ / 4 : 2 * (ended - began);
    next_ = std::max((every_ ? next_ : began) + gap, ended + rest);
    worth_repeating_ = began + gap / 2;
  }

  Time next() const { return next_; }
  bool is_over(Time now) const { return length_ && now >= *length_; }
  // Whether a last capture, ahead of its time, would add a step worth its pause.
  bool allows_early_capture(Time now) const { return now >= worth_repeating_; }

 private:
  static constexpr Time kStartUp{1000};

  // Only a few dumps are held, so more captures than that would be pauses for nothing.
  Time usual_gap(Time now) const {
    constexpr int kSteps = 8;
    constexpr Time kShortest{2000};
    if (every_) return *every_;
    const Time gap = length_ ? *length_ / kSteps : kShortest;
    // The program may be killed long before the end.
    return std::max(std::min(gap, kShortest), now / kSteps);
  }

  std::optional<Time> every_;
  std::optional<Time> length_;
  Time next_;
  Time worth_repeating_{};
};

}  // namespace gcdump
