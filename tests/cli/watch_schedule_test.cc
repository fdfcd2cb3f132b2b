#include "cli/watch/watch_schedule.h"

#include <gtest/gtest.h>

#include <utility>

namespace gcdump::testing {
namespace {

using namespace std::chrono_literals;
using Time = WatchSchedule::Time;

TEST(WatchSchedule, KeepsPausesUnderAHundredthFromTheThirdCaptureOn) {
  for (const Time pause : {1ms, 40ms, 3000ms}) {
    WatchSchedule schedule(std::nullopt, std::nullopt, false);
    for (int captures = 1; captures <= 50; ++captures) {
      const Time now = schedule.next();
      EXPECT_TRUE(captures < 3 || 100 * captures * pause < now) << captures;
      schedule.note_captures(now, now + 2 * pause, pause);
      EXPECT_FALSE(schedule.allows_early_capture(now + 99 * pause));
    }
    EXPECT_GT(schedule.next(), 5min);
  }
}

TEST(WatchSchedule, ObeysEveryButLetsTheProgramRun) {
  WatchSchedule schedule(1000ms, 5000ms, false);
  schedule.note_captures(20ms, 500ms, 400ms);
  EXPECT_EQ(schedule.next(), 1000ms);
  EXPECT_TRUE(schedule.is_over(5000ms) && !schedule.is_over(4999ms));
  schedule.note_captures(1000ms, 4000ms, 2000ms);
  EXPECT_EQ(schedule.next(), 4250ms);
  // Captures have become so slow that the next one is the last.
  EXPECT_TRUE(schedule.is_over(4250ms) && !schedule.is_over(4249ms));
}

TEST(WatchSchedule, LeavesTimeForTheLastCapturesAndTheReport) {
  for (const Time round : {100ms, 1000ms, 3000ms}) {
    WatchSchedule schedule(std::nullopt, 18'000ms, false);
    Time now{};
    const auto capture = [&] {
      const Time began = std::exchange(now, now + round);
      schedule.note_captures(began, now, 10ms, round);
    };
    for (; !schedule.is_over(now); now += 10ms) {
      if (now >= schedule.next()) capture();
    }
    if (schedule.allows_early_capture(now)) capture();
    EXPECT_GE(schedule.rounds(), 3U) << round.count();
    EXPECT_EQ(schedule.lateness(now + round), 0ms) << round.count();
    EXPECT_GT(now, 12s) << round.count();
  }
}

}  // namespace
}  // namespace gcdump::testing
