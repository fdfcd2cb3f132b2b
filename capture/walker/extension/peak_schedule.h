// Decides, from samples of a program's resident size, when to capture it for `run --peak`.
#pragma once

#include <algorithm>
#include <cstdint>

namespace gcdump::walker {

// Captures are a tenth apart while the program grows, and a fiftieth where it levels off. So their
// number goes with the logarithm of its size.
class PeakSchedule {
 public:
  explicit PeakSchedule(uint64_t rss) : high_(rss), captured_(rss) {}

  bool is_due(uint64_t rss, int64_t now_ms) {
    if (rss > high_ + high_ / 256) {
      high_ = rss;
      high_at_ms_ = now_ms;
    }
    const bool level = now_ms - high_at_ms_ >= kLevelMs;
    const uint64_t step = std::max(kLeastStep, captured_ / (level ? 50 : 10));
    return now_ms >= rested_at_ms_ && rss >= captured_ + step;
  }

  // The program then runs for a few times as long as the capture paused it.
  void note_capture(uint64_t rss, int64_t began_ms, int64_t ended_ms) {
    captured_ = rss;
    rested_at_ms_ = ended_ms + 3 * (ended_ms - began_ms);
  }

  bool is_past_peak(uint64_t rss) const { return rss < captured_ - captured_ / 4; }

 private:
  static constexpr int64_t kLevelMs = 15;
  static constexpr uint64_t kLeastStep = uint64_t{1} << 20;

  uint64_t high_;
  uint64_t captured_;
  int64_t high_at_ms_ = 0;
  int64_t rested_at_ms_ = 0;
};

}  // namespace gcdump::walker
