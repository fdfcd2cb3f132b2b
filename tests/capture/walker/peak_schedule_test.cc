#include "capture/walker/extension/peak_schedule.h"

#include <gtest/gtest.h>

#include <functional>
#include <vector>

namespace gcdump::testing {
namespace {

constexpr uint64_t kMebibyte = uint64_t{1} << 20;

// The sizes at which a program is captured, if each capture takes `pause_ms`.
std::vector<uint64_t> captures_of(const std::function<uint64_t(int64_t)>& rss_at, int64_t end_ms,
                                  int64_t pause_ms = 0) {
  walker::PeakSchedule schedule(rss_at(0));
  std::vector<uint64_t> captures;
  for (int64_t now = 0; now < end_ms; now += 2) {
    const uint64_t rss = rss_at(now);
    if (!schedule.is_due(rss, now)) continue;
    captures.push_back(rss);
    schedule.note_capture(rss, now, now + pause_ms);
    now += pause_ms;
  }
  return captures;
}

uint64_t fast_growth(int64_t now) { return (10 + std::min<int64_t>(now, 990)) * kMebibyte; }

TEST(PeakSchedule, StaysWithinATenthOfFastGrowthWithFewCaptures) {
  const std::vector<uint64_t> captures = captures_of(fast_growth, 990);
  EXPECT_LT(captures.size(), 50U);
  EXPECT_GT(captures.back(), 900 * kMebibyte);
}

TEST(PeakSchedule, ComesCloserWhereGrowthLevelsOff) {
  EXPECT_GT(captures_of(fast_growth, 1100).back(), 980 * kMebibyte);
}

TEST(PeakSchedule, IgnoresAReturnToAnEarlierHeight) {
  const auto waves = [](int64_t now) { return (now / 100 % 2 == 1 ? 200 : 20) * kMebibyte; };
  EXPECT_EQ(captures_of(waves, 10'000).size(), 1U);
}

TEST(PeakSchedule, LetsTheProgramRunBetweenSlowCaptures) {
  EXPECT_LE(captures_of(fast_growth, 1000, 50).size(), 5U);
}

}  // namespace
}  // namespace gcdump::testing
