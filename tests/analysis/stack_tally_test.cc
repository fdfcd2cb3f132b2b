#include "analysis/observation/stack_tally.h"

#include <gtest/gtest.h>

#include <deque>

namespace gcdump::testing {
namespace {

// Stores at one line, by callers that are told apart by their own line.
class Stores {
 public:
  Stores& add(uint32_t caller, int count, uint64_t age_ms, bool is_removed, double bytes = 1) {
    samples_.push_back({.age_ms = age_ms,
                        .is_removed = is_removed,
                        .frames = {{"app.py", 1, "put"}, {"app.py", caller, "step"}}});
    weighed_.insert(weighed_.end(), count, {&samples_.back(), bytes});
    return *this;
  }

  // The line of each caller that is blamed, with its count.
  std::vector<std::pair<uint32_t, uint64_t>> blamed() const {
    std::vector<std::pair<uint32_t, uint64_t>> callers;
    for (const SampleGroup& group : tally_stacks(weighed_))
      callers.emplace_back(group.typical->frames[1].line, group.count);
    return callers;
  }

 private:
  std::deque<StackSample> samples_;
  std::vector<WeighedSample> weighed_;
};

using BlamedCallers = std::vector<std::pair<uint32_t, uint64_t>>;

TEST(StackTally, ItemsThatAreStillInUseDoNotCount) {
  const auto blamed =
      Stores().add(7, 5, 900, true).add(7, 50, 400, false).add(8, 3, 400, false).blamed();
  EXPECT_EQ(blamed, (BlamedCallers{{8, 3}}));
}

TEST(StackTally, ACallerThatSometimesForgetsIsBlamed) {
  EXPECT_EQ(Stores().add(7, 95, 1, true).add(7, 5, 3000, false).blamed(), (BlamedCallers{{7, 5}}));
}

TEST(StackTally, AFewMissedRemovalsAreNotBlamed) {
  const auto blamed =
      Stores().add(7, 95, 0, true).add(7, 5, 3000, false).add(8, 4, 3000, false).blamed();
  EXPECT_EQ(blamed, (BlamedCallers{{8, 4}}));
}

TEST(StackTally, AQueueThatFallsBehindIsBlamedOnItsProducer) {
  EXPECT_EQ(Stores().add(7, 9, 800, true).add(7, 4, 900, false).blamed(), (BlamedCallers{{7, 4}}));
}

TEST(StackTally, BytesDecideTheOrder) {
  const auto blamed = Stores().add(7, 30, 500, false).add(8, 2, 500, false, 100).blamed();
  EXPECT_EQ(blamed, (BlamedCallers{{8, 2}, {7, 30}}));
}

}  // namespace
}  // namespace gcdump::testing
