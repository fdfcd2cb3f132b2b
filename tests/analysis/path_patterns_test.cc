// Leaves that get no visit are counted all the same.
#include "analysis/retention/path_patterns.h"

#include <gtest/gtest.h>

#include "tests/heaps.h"

namespace gcdump::testing {
namespace {

TEST(Threads, PatternsFoundBesideTheCollectionCountEveryLeaf) {
  constexpr uint64_t kStrings = PathPatterns::kFewestVisited + 100;
  Sketch sketch;
  const uint64_t list = sketch.add({.type = "list", .outside = 1});
  sketch.record(fmt::format(R"({{"root":"r","object":{},"kind":"modules"}})", list));
  for (uint64_t number = 1; number <= kStrings; ++number) {
    const int outside = number == kStrings ? 20 : 0;
    sketch.link(list, sketch.add({.type = "str", .gen = "", .outside = outside}), "[*]");
  }
  Heap heap = sketch.load();
  const CollectedHeap collected(heap, 2, CollectedHeap::Timing::kInBackground);

  const PathPatterns some(collected);
  EXPECT_EQ(some.all()[1].count, kStrings);
  EXPECT_EQ(some.all()[1].bytes, 16 * kStrings);
  // The list, the first strings, and the one whose refcount may be rising.
  EXPECT_EQ(some.paths().visits().size(), 1 + PathPatterns::kFewestVisited + 1);
  const PathPatterns all(collected, PathPatterns::Leaves::kAll);
  EXPECT_EQ(all.paths().visits().size(), heap.count());
}

}  // namespace
}  // namespace gcdump::testing
