// What a summary leaves out or merges is counted all the same.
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
  const PathPatterns all(collected, PathPatterns::Detail::kFull);
  EXPECT_EQ(all.paths().visits().size(), heap.count());
}

TEST(PathPatterns, ASummaryHasOnePatternForTheCodeOfEachModule) {
  Sketch sketch;
  const uint64_t modules = sketch.add({.type = "dict", .outside = 1});
  sketch.record(fmt::format(R"({{"root":"r","object":{},"kind":"modules"}})", modules));
  for (const char* name : {"['one']", "['two']"}) {
    const uint64_t module = sketch.add({.type = "module"});
    sketch.link(modules, module, name);
    for (int number = 0; number < 10; ++number) {
      const uint64_t function = sketch.add({.type = "function"});
      sketch.link(module, function, fmt::format(".f{}", number));
      sketch.link(function, sketch.add({.type = "code", .gen = ""}), ".__code__");
    }
  }
  Heap heap = sketch.load();
  const CollectedHeap collected(heap, 2);
  const auto counts_of_compiled = [](const PathPatterns& patterns) {
    std::vector<uint32_t> counts;
    for (const PathPattern& pattern : patterns.all()) {
      if (pattern.is_compiled) counts.push_back(pattern.count);
    }
    return counts;
  };

  const PathPatterns summary(collected);
  EXPECT_EQ(counts_of_compiled(summary), std::vector<uint32_t>(2, 10));
  EXPECT_FALSE(summary.is_complete());
  const PathPatterns full(collected, PathPatterns::Detail::kFull);
  EXPECT_EQ(counts_of_compiled(full), std::vector<uint32_t>(20, 1));
  EXPECT_TRUE(full.is_complete());
}

}  // namespace
}  // namespace gcdump::testing
