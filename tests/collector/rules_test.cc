#include "collector/rules.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "collector/collector.h"
#include "loader/load.h"

namespace gcdump {
namespace {

using Ids = std::vector<uint64_t>;
using Lists = std::vector<Generation>;
using enum Generation;

constexpr const char* kIncremental = "3.14.2";
constexpr const char* kGenerational[] = {"3.9.18", "3.12.1", "3.13.0", "3.14.5", "3.15.0rc1"};

// Types: 1 list, 2 tuple, 3 int, 4 type, 5 dict, 6 a subclass of tuple.
Ids garbage(std::string_view python, std::string_view rows, int generation = 2) {
  const std::string text = fmt::format(R"({{"format":"gcdump","version":1,"python":"{}"}}
{{"type":1,"name":"list"}}
{{"type":2,"name":"tuple"}}
{{"type":3,"name":"int","gc":false}}
{{"type":4,"name":"type"}}
{{"type":5,"name":"dict"}}
{{"type":6,"name":"app.Pair","family":"tuple","heap_type":true}}{}
{{"end":true,"objects":{}}}
)",
                                       python, rows, std::ranges::count(rows, '\n'));
  Heap heap = load_heap(Input::from_bytes("rows", text));
  const Collection collection = collect(heap, {.generation = generation});
  Ids ids;
  for (const ObjectIndex object : collection.garbage) ids.push_back(heap.id(object));
  return ids;
}

TEST(Rules, GenerationsJoinTheOneThatIsCollected) {
  for (const char* python : kGenerational) {
    EXPECT_EQ(rules_for({.python = python}, 0).merge_order, (Lists{kYoung}));
    EXPECT_EQ(rules_for({.python = python}, 1).merge_order, (Lists{kMiddle, kYoung}));
    EXPECT_EQ(rules_for({.python = python}, 2).merge_order, (Lists{kOld, kYoung, kMiddle}));
    EXPECT_TRUE(rules_for({.python = python}, 1).caveats.empty());
  }
}

TEST(Rules, TheIncrementalCollectorTakesTheYoungListLast) {
  for (const char* python : {"3.14.0rc2", "3.14.0", "3.14.4"}) {
    EXPECT_EQ(rules_for({.python = python}, 0).merge_order, (Lists{kYoung}));
    EXPECT_EQ(rules_for({.python = python}, 2).merge_order, (Lists{kOld, kMiddle, kYoung}));
    EXPECT_TRUE(rules_for({.python = python}, 2).caveats.empty());
  }
}

TEST(Rules, WhatCaptureSawOutranksTheVersion) {
  const CollectorState three_thresholds{.thresholds = {2000, 10, 10}};
  const CollectorState incremental{.incremental = true};
  EXPECT_TRUE(rules_for({.python = "3.14.4", .gc = three_thresholds}, 2).untracks_in.empty());
  EXPECT_FALSE(rules_for({.python = "3.15.0a1", .gc = incremental}, 2).untracks_in.empty());
}

TEST(Rules, WhatCannotBeExactIsSaid) {
  EXPECT_EQ(rules_for({.python = kIncremental}, 1).caveats.size(), 1U);
  for (const char* python : {"3.14", "3.16.0", "4.0.0", "3.8.18", "3.", "pypy", "3.99999999999"}) {
    EXPECT_EQ(rules_for({.python = python}, 2).caveats.size(), 1U) << python;
  }
  EXPECT_TRUE(rules_for({}, 2).caveats.empty());
}

TEST(Rules, OnlyTheIncrementalCollectorUntracksTuplesFirst) {
  const std::string_view rows = R"(
{"id":10,"type":1,"refcount":1,"gen":0,"refs":[10,12]}
{"id":11,"type":2,"refcount":1,"gen":0,"refs":[20,21,22]}
{"id":12,"type":2,"refcount":1,"gen":0,"refs":[11]}
{"id":20,"type":3,"refcount":1}
{"id":21,"type":4,"refcount":9}
{"id":22,"type":2,"refcount":1})";
  for (const int generation : {0, 2}) {
    EXPECT_EQ(garbage(kIncremental, rows, generation), (Ids{10}));
    for (const char* python : kGenerational) {
      EXPECT_EQ(garbage(python, rows, generation), (Ids{10, 11, 12}));
    }
  }
}

TEST(Rules, ATupleStaysIfItIsOldOrHoldsWhatMayBeTracked) {
  EXPECT_EQ(garbage(kIncremental, R"(
{"id":10,"type":2,"refcount":1,"gen":2,"refs":[20]}
{"id":11,"type":1,"refcount":1,"gen":0,"refs":[10,11,12,14,15]}
{"id":12,"type":2,"refcount":1,"gen":0,"refs":[13]}
{"id":13,"type":2,"refcount":1,"gen":0,"refs":[20]}
{"id":14,"type":2,"refcount":1,"gen":0,"refs":[21]}
{"id":15,"type":6,"refcount":1,"gen":0,"refs":[20]}
{"id":20,"type":3,"refcount":3}
{"id":21,"type":5,"refcount":1})"),
            (Ids{10, 11, 12, 14, 15}));
}

TEST(Rules, ABorrowedReferenceIsFollowedButNotSubtracted) {
  EXPECT_EQ(garbage(kIncremental, R"(
{"id":10,"type":1,"refcount":1,"gen":0,"refs":[11,11],"borrowed":[1]}
{"id":11,"type":1,"refcount":1,"gen":0,"refs":[10]}
{"id":12,"type":1,"refcount":1,"gen":0,"refs":[13,13],"borrowed":[1]}
{"id":13,"type":1,"refcount":2,"gen":0,"refs":[12]})"),
            (Ids{10, 11}));
}

TEST(Rules, AnImmortalKeepsItsCycleAlive) {
  EXPECT_EQ(garbage("3.12.1", R"(
{"id":10,"type":1,"refcount":1,"gen":0,"refs":[11],"immortal":true}
{"id":11,"type":1,"refcount":1,"gen":0,"refs":[10]})"),
            Ids{});
}

}  // namespace
}  // namespace gcdump
