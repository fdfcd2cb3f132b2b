#include "analysis/browse/listing.h"

#include <gtest/gtest.h>

#include <random>

namespace gcdump {
namespace {

TEST(Listing, ReadsAsIfItWereSortedWhereverItIsRead) {
  constexpr uint32_t kRows = 50'000;
  std::mt19937 random(1);
  Listing listing(Listing::Sort::kObjects);
  std::vector<Listing::Row> sorted;
  for (uint32_t row = 0; row < kRows; ++row)
    listing.add(sorted.emplace_back(Listing::Row{random() % 1000, row, row}));
  std::ranges::stable_sort(sorted, std::greater(), &Listing::Row::rank);

  for (int jump = 0; jump < 30; ++jump) {
    const size_t start = jump == 1 ? kRows - 1 : random() % kRows;
    // A step of SIZE_MAX goes backwards.
    const size_t step = jump % 2 == 0 ? 1 : SIZE_MAX;
    for (size_t at = start, left = random() % 9000; at < kRows && left > 0; at += step, --left)
      ASSERT_EQ(listing[at].object, sorted[at].object) << "row " << at << " from " << start;
  }
}

}  // namespace
}  // namespace gcdump
