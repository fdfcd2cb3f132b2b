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

  // `paused` is the longest pause of any one process. `comparing` is how long the report is
  // expected to take once there has been another round of captures.
  void note_captures(Time began, Time ended, Time paused, Time comparing = {}) {
    // Half of 1%, since three captures span only two intervals, and pauses grow with the heap.
    constexpr int kIntervalsPerPause = 200;
    const Time gap = every_ ? *every_ : std::max(kIntervalsPerPause * paused, usual_gap(began));
    // The walks take a processor too, which the program may need.
    const Time rest = every_ ? *every_ / 4 : 2 * (ended - began);
    next_ = std::max((every_ ? next_ : began) + gap, ended + rest);
    last_ended_ = ended;
    closing_takes_ = ended - began + comparing;
    worth_repeating_ = began + gap / 2;
    if (++rounds_ < kLeastRounds && length_ && !every_)
      make_room_for_three(began, paused, *length_);
  }

  // No capture begins before then, even if that makes the report late.
  void hold_until(Time time) {
    held_until_ = std::max(held_until_, time);
    next_ = std::max(next_, time);
  }

  Time next() const { return next_; }
  // The next round, or the last one if that comes first.
  Time next_or_last() const {
    return length_ ? std::min(next_, std::max(held_until_, closing_time(*length_))) : next_;
  }
  size_t rounds() const { return rounds_; }
  // Whether the last captures and the report must begin, to be done when --for has passed.
  bool is_over(Time now) const {
    return length_ && now >= std::max(held_until_, closing_time(*length_));
  }
  // Whether a last capture, ahead of its time, would add a step worth its pause, and not be late.
  bool allows_early_capture(Time now) const {
    return now >= worth_repeating_ && !is_over(last_ended_);
  }
  // Whether a round that has taken this long can take on another process, and still leave time
  // for three rounds and the report.
  bool has_time_for_more(Time taken) const { return !length_ || taken < *length_ / 5; }
  // How much later than --for `time` is, or 0 if it is close enough.
  Time lateness(Time time) const {
    return length_ && time > *length_ + 2 * tolerance(*length_) ? time - *length_ : Time{};
  }

 private:
  static constexpr Time kStartUp{1000};
  // Fewer cannot tell a leak from a cache that has filled.
  static constexpr size_t kLeastRounds = 3;

  // A report that is this late is not worth cutting the watch short for.
  static Time tolerance(Time length) { return std::clamp(length / 10, Time{1000}, Time{5000}); }

  // When the last round must begin. At least half of the time is spent watching.
  Time last_call(Time length) const {
    return length - std::clamp(closing_takes_ - tolerance(length), Time{}, length / 2);
  }

  // One of the first three rounds is not given up to save time.
  Time closing_time(Time length) const {
    if (rounds_ >= kLeastRounds || next_ > length) return last_call(length);
    return rounds_ + 1 == kLeastRounds ? std::max(last_call(length), next_) : length;
  }

  // Brings the next round forward, as long as the three pauses stay under 1% of the watch.
  void make_room_for_three(Time began, Time paused, Time length) {
    if (100 * paused * static_cast<int>(kLeastRounds) >= length) return;
    const Time gap = (last_call(length) - began) / static_cast<int>(kLeastRounds - rounds_);
    next_ = std::min(next_, std::max(began + gap, last_ended_ + (last_ended_ - began) / 4));
    worth_repeating_ = std::min(worth_repeating_, next_);
  }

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
  Time held_until_{};
  Time worth_repeating_{};
  Time last_ended_{};
  Time closing_takes_{};  // one more round, and the report
  size_t rounds_ = 0;
};

}  // namespace gcdump
