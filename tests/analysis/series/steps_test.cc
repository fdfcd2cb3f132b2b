#include "analysis/series/steps.h"

#include <gtest/gtest.h>

namespace gcdump::testing {
namespace {

// Of a figure with these rises, in steps of a second unless `steps` says otherwise.
Course course_of(const std::vector<int64_t>& rises, std::vector<Interval> steps = {}) {
  std::vector<int64_t> levels{1'000'000};
  levels.reserve(rises.size() + 1);
  for (const int64_t rise : rises) levels.push_back(levels.back() + rise);
  steps.resize(rises.size());
  return judge_course(levels, steps);
}

constexpr Interval kBusy{1, 0.5};
constexpr Interval kIdle{1, 0.0001};

TEST(Steps, ALeakMayBeUneven) {
  EXPECT_TRUE(course_of({100, 100}).is_steady);
  EXPECT_TRUE(course_of({100, 30, 250, 60}).is_steady);
  EXPECT_TRUE(course_of({100, 100, 100, -20, 100, 100}).is_steady);
  EXPECT_EQ(course_of({100, 30, 250, 60}).rate, 110);
}

TEST(Steps, WhatStopsOrWaversIsNone) {
  EXPECT_FALSE(course_of({100, 0}).is_steady);
  EXPECT_FALSE(course_of({0, 100}).is_steady);
  EXPECT_FALSE(course_of({100, 0, 100, 100}).is_steady);
  EXPECT_FALSE(course_of({100, 100, 100, 100, 100, 100, 100, 3}).is_steady);
  EXPECT_FALSE(course_of({100'000, 2, 1, 3}).is_steady);
  EXPECT_FALSE(course_of({100, 100, 100, -300, 100, 100, 100}).is_steady);
}

TEST(Steps, AWarmUpHidesNoLeakAndIsNotInItsRate) {
  EXPECT_TRUE(course_of({0, 0, 100, 100, 100}).is_steady);
  EXPECT_FALSE(course_of({0, 0, 0, 0, 0, 100, 100, 100}).is_steady);
  const Course course = course_of({5000, 100, 100, 100});
  EXPECT_TRUE(course.is_steady && !course.is_slowing);
  EXPECT_EQ(course.rate, 100);
  EXPECT_TRUE(course_of({1000, 500, 250, 120}).is_slowing);
}

TEST(Steps, AnIdleProgramProvesNothing) {
  const Course course = course_of({100, 100, 100, 0, 0}, {kBusy, kBusy, kBusy, kIdle, kIdle});
  EXPECT_TRUE(course.is_steady && course.ends_idle);
  EXPECT_EQ(course.rate, 100);
  EXPECT_TRUE(course_of({100, 0, 100}, {kBusy, kIdle, kBusy}).is_steady);
  EXPECT_FALSE(course_of({100, 100, 0}, {kBusy, kBusy, kIdle}).is_steady);
  EXPECT_FALSE(course_of({100, 100, 100, 0}, {kBusy, kBusy, kBusy, {1, 0.01}}).is_steady);
}

TEST(Steps, AShortStepNeedsLess) {
  EXPECT_TRUE(course_of({1000, 1000, 50}, {{20}, {20}, {1}}).is_steady);
  EXPECT_FALSE(course_of({1000, 1000, 50}).is_steady);
}

}  // namespace
}  // namespace gcdump::testing
