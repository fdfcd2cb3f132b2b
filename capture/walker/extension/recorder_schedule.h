// Decides when the recorder looks at its program's memory, and when it takes a dump.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

namespace gcdump::walker {

struct MemorySample {
  int64_t age_ms = 0;
  uint64_t rss = 0;
  uint64_t left = 0;  // until the limit
};

// Dumps are paid for from an allowance of processor time. Only those that come nearer to the limit
// than any before them are taken without it, and their number goes with the logarithm of the limit.
class RecorderSchedule {
 public:
  RecorderSchedule() = default;
  explicit RecorderSchedule(MemorySample start)
      : previous_(start), roomiest_(start), least_left_(start.left) {}

  bool is_due(MemorySample now) {
    const int64_t cost = expected_cost_us(now.rss);
    allowance_us_ = std::min(allowance_us_ + (now.age_ms - paid_until_ms_) * kMicrosecondsInEachMs,
                             kMostSavedDumps * cost);
    paid_until_ms_ = now.age_ms;
    if (now.left > roomiest_.left) roomiest_ = now;
    const bool is_affordable = allowance_us_ >= cost;
    if (is_closing_in(now, std::exchange(previous_, now)))
      return is_affordable || now.left <= least_left_ - least_left_ / 10;
    const int64_t interval = std::clamp(last_.age_ms / 4, kShortestIntervalMs, kLongestIntervalMs);
    const bool has_changed = std::max(now.rss, last_.rss) - std::min(now.rss, last_.rss) >=
                             std::max(last_.rss / 100, kMebibyte / 4);
    return is_affordable && has_changed && now.age_ms >= last_.age_ms + interval;
  }

  // Also for one that had to be skipped, which is not tried again at once.
  void note_dump(MemorySample now) {
    last_ = roomiest_ = now;
    least_left_ = std::min(least_left_, now.left);
  }

  // The program pays too, with a fault at its first write to each page after a copy is made.
  void note_cost(int64_t microseconds) {
    constexpr int64_t kFaultsOfEachMebibyteUs = 250;
    cost_us_ = microseconds + static_cast<int64_t>(last_.rss / kMebibyte) * kFaultsOfEachMebibyteUs;
    rss_of_cost_ = std::max(last_.rss, kMebibyte);
    spend(cost_us_);
  }
  // There is no debt, which would hold back the first dump after a program has started up.
  void spend(int64_t microseconds) {
    allowance_us_ = std::max<int64_t>(allowance_us_ - microseconds, 0);
  }

  // Soon enough that a program which does nothing but fill memory takes only a part of what is
  // left.
  static int64_t time_to_next_look_ms(uint64_t left) {
    constexpr uint64_t kFastestGrowthInEachMs = 8 * kMebibyte;
    return static_cast<int64_t>(std::clamp<uint64_t>(left / kFastestGrowthInEachMs, 25, 500));
  }

 private:
  static constexpr uint64_t kMebibyte = uint64_t{1} << 20;
  static constexpr int64_t kMicrosecondsInEachMs = 4;  // 0.4% of a processor
  static constexpr int64_t kMostSavedDumps = 16;
  static constexpr int64_t kShortestIntervalMs = 10'000;
  static constexpr int64_t kLongestIntervalMs = 1'800'000;

  // A quarter of the room has gone, and this process has had a part in that. A tenth is enough if
  // the rest will be gone so soon that a later dump could not be finished.
  bool is_closing_in(MemorySample now, MemorySample before) const {
    constexpr uint64_t kLeastWarningMs = 500;
    const uint64_t just_gained = now.rss - std::min(now.rss, before.rss);
    // Imports are just as fast, and harmless.
    constexpr int64_t kStartUpMs = 1000;
    const bool is_racing = now.age_ms > kStartUpMs &&
                           just_gained * kLeastWarningMs > now.left * (now.age_ms - before.age_ms);
    const uint64_t lost = roomiest_.left - now.left;
    return lost >= roomiest_.left / (is_racing ? 10 : 4) &&
           now.rss >= roomiest_.rss + std::max(lost / 16, kMebibyte);
  }

  int64_t expected_cost_us(uint64_t rss) const {
    if (cost_us_ == 0) return 20'000 + static_cast<int64_t>(rss / kMebibyte) * 2000;
    const double growth = static_cast<double>(rss) / static_cast<double>(rss_of_cost_);
    return static_cast<int64_t>(static_cast<double>(cost_us_) * std::max(growth, 1.0));
  }

  MemorySample previous_;
  MemorySample last_;      // at the last dump
  MemorySample roomiest_;  // since then
  uint64_t least_left_ = 0;
  int64_t allowance_us_ = 0;
  int64_t paid_until_ms_ = 0;
  int64_t cost_us_ = 0;
  uint64_t rss_of_cost_ = 0;
};

}  // namespace gcdump::walker
