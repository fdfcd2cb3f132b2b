#include <gmock/gmock.h>

#include "report/rows.h"
#include "support/error.h"
#include "tests/heaps.h"

namespace gcdump::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

const std::string kHeader = "{\"format\":\"gcdump\",\"version\":1}\n{\"type\":1,\"name\":\"T\"}\n";
const std::string kIndexed =
    "{\"format\":\"gcdump\",\"version\":1,\"indexed\":true}\n{\"type\":1,\"name\":\"T\"}\n";

std::string ending(int objects) {
  return fmt::format("\n{{\"end\":true,\"objects\":{}}}\n", objects);
}

std::string error_of(const std::string& text) {
  try {
    load_text(text);
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

std::string rows_of(const Heap& heap) {
  std::string text;
  write_rows(heap, [&](std::string_view more) { text += more; });
  return text;
}

std::string packed(std::initializer_list<uint64_t> numbers) {
  std::string text(numbers.size() * kMaxPackedLength, '\0');
  char* end = text.data();
  for (const uint64_t number : numbers) end = pack(end, number);
  return '"' + std::string(text.data(), end) + '"';
}

TEST(Loader, PutsTrackedObjectsBehindHeadsOnTheirLists) {
  Sketch sketch;
  for (const char* gen : {"", "1", "0", "1"})
    sketch.add({.gen = gen, .extra = R"(,"finalized":true)"});
  Heap heap = sketch.load();
  heap.link_generations();
  GcList& list = heap.generation(Generation::kMiddle);
  std::vector<ObjectIndex> members;
  for (PyGC_Head* head = list.first(); head != list.end(); head = head->next()) {
    members.push_back(heap.index_of(head));
    EXPECT_TRUE(head->finalized());
    EXPECT_EQ(static_cast<const void*>(head + 1), &heap.object(members.back()));
  }
  EXPECT_THAT(ids_of(heap, members), ElementsAre(2, 4));
}

TEST(Loader, ReadsBlocksByPositionAsItReadsRows) {
  const std::string rows =
      kHeader +
      R"({"id":100,"type":1,"refcount":1,"gen":2,"refs":[90,100,300],"names":["[7]","[6]",".x"]})"
      "\n"
      R"({"id":90,"type":1,"refcount":2,"gen":2,"unseen":[100],"label":".x"})"
      "\n"
      R"({"id":300,"type":1,"refcount":1,"size":5000000000,"refs":[90]})" +
      ending(3);
  const std::string blocks =
      kIndexed + "{\"strings\":[\".x\"]}\n" +
      fmt::format(
          R"({{"block":2,"edges":4,"gen":2,"ids":{},"types":[1,1],"refcounts":[1,2],"degrees":[3,1],)"
          R"("links":{},"names":{},"kinds":[0,0,0,1],"labels":[0,1]}})"
          "\n",
          packed({zigzag(100), zigzag(-10)}),
          packed({zigzag(1) * 4, kFromZero, zigzag(2) * 4 + kFromCursor, zigzag(-1) * 4}),
          packed({zigzag(7) * 2 + 1, zigzag(-1) * 2 + 1, 2, 0})) +
      R"({"block":1,"edges":1,"ids":[600],"types":[1],"refcounts":[1],"sizes":[5000000000],"degrees":[1],"links":[4]})" +
      ending(3);
  EXPECT_EQ(rows_of(load_text(blocks)), rows_of(load_text(rows)));
  EXPECT_THAT(rows_of(load_text(blocks)), HasSubstr(R"("size":5000000000,"refs":[90])"));
}

TEST(Loader, KeepsOutsideObjectsOutOfTheCount) {
  const Heap heap = load_text(
      kHeader + R"({"id":"0x10","type":1,"refcount":1,"gen":0,"refs":[99],"x":{}})" + ending(1));
  EXPECT_EQ(heap.defined_count(), 1U);
  EXPECT_THAT(rows_of(heap),
              HasSubstr(R"({"id":16,"type":1,"refcount":1,"size":0,"gen":0,"refs":[99]})"));
}

TEST(Loader, RefusesEveryTruncation) {
  Sketch sketch;
  sketch.link(sketch.add(), sketch.add(), ".x");
  const std::string whole = sketch.text();
  for (size_t length = 0; length + 1 < whole.size(); ++length) {
    EXPECT_THAT(error_of(whole.substr(0, length)),
                ::testing::ContainsRegex("^test: (line|byte) [0-9]+: .*(cut short|empty)"));
  }
}

TEST(Loader, NamesTheLineAndTheCause) {
  const std::string row = R"({"id":1,"type":1,"refcount":1})"
                          "\n";
  const std::string block = R"({"block":1,"ids":[2],"types":[1],)";
  const std::pair<std::string, std::string> cases[] = {
      {R"({"format":"gcdump","version":2})", "line 1: format version 2 is newer"},
      {row, "line 1: not a gcdump dump"},
      {"{\"a\":1}\n", "line 1: not a gcdump dump"},
      {kHeader + row + "\n" + R"({"id":2,"type":1,"refcount":1})" + "\n" + row,
       "line 6: duplicate id"},
      {kHeader + row + R"({"id":2,"type":9,"refcount":1})", "line 4: unknown type"},
      {kHeader + row + R"({"id":2,"type":1,"refcount":"1"})",
       R"(line 4: "refcount" must be a whole number)"},
      {kHeader + R"({"id":2,"type":1,"refcount":-1})", "line 3: \"refcount\" must be"},
      {kHeader + R"({"id":2,"type":1})", "line 3: the record has no \"refcount\""},
      {kHeader + R"({"id":2,"type":1,"refcount":1,"gen":3})", "line 3: \"gen\" must be"},
      {kHeader + R"({"id":2,"type":1,"refcount":1,"refs":[1],"names":[]})",
       "\"names\" has 0 entries"},
      {kHeader + R"({"type":1,"name":"U"})", "line 3: type 1 is defined twice"},
      {kHeader + row + ending(2), "line 5: the end record counts 2 objects, but the file holds 1"},
      {kHeader + ending(0) + row, "line 5: a record follows the end record"},
      {kHeader + "[1]\n", "line 3: a record must be a JSON object"},
      {kHeader + "{\"x\":" + std::string(99, '[') + "1" + std::string(99, ']') + "}\n",
       "nests deeper"},
      {kHeader + "{\"type\":2,\"name\":\"\xe9\"}\n", "line 3: the text is not UTF-8"},
      {kIndexed + row, "line 3: an indexed dump holds its objects in blocks"},
      {kIndexed + R"({"block":2000000000})", "more than its line holds"},
      {kIndexed + R"({"block":2,"ids":[2,0],"types":[1,1]})", "line 3: duplicate id"},
      {kIndexed + block + R"("sizes":[1,2]})", "column \"sizes\" does not have the 1 entries"},
      {kIndexed + block + R"("sizes":"!"})", "column \"sizes\" is not packed numbers"},
      {kIndexed + block + R"("sizes":"ggggggggggggQ"})", "is not packed numbers"},
      {kIndexed + block + R"("labels":[5]})", "string 5 is not defined"},
      {kIndexed + block + R"("edges":2,"degrees":[1]})", "does not add up"},
      {kIndexed + block + R"("edges":1,"degrees":[1],"links":[5]})" + ending(1),
       "line 3 refers to position 1"},
      {kIndexed + block + R"("edges":1,"degrees":[1],"links":[4]})" + ending(1),
       "line 3 refers to position"},
  };
  for (const auto& [text, message] : cases) EXPECT_THAT(error_of(text), HasSubstr(message)) << text;
}

TEST(Loader, ReportsTheFirstFaultOfALongFileOnItsOwnLine) {
  std::string text = kHeader;
  for (int id = 0; id < 60'000; ++id) {
    text += fmt::format("{{\"id\":{},\"type\":{},\"refcount\":1}}\n", id, id >= 40'000 ? 7 : 1);
  }
  EXPECT_THAT(error_of(text + "{"), HasSubstr("line 40003: unknown type"));
}

TEST(Loader, ReadsALongFileInOrder) {
  Sketch sketch;
  for (int at = 0; at < 40'000; ++at) sketch.link(sketch.add(), 1, fmt::format(".a{}", at));
  const std::string rows = rows_of(sketch.load());
  EXPECT_EQ(rows_of(load_text(rows)), rows);
  EXPECT_THAT(
      rows,
      HasSubstr(
          R"({"id":40000,"type":1,"refcount":0,"size":16,"gen":0,"refs":[1],"names":[".a39999"]})"
          "\n{\"end\""));
}

TEST(Loader, SpellsOutLoneSurrogates) {
  const Heap heap =
      load_text(kHeader + R"({"type":2,"name":"a\udc80\ud83d\ude00\\ud800"})" + ending(0));
  EXPECT_EQ(heap.types().back().name, "a\\udc80😀\\ud800");
}

TEST(Loader, StopsAtTheMemoryBudget) {
  Sketch sketch;
  for (int at = 0; at < 10'000; ++at) sketch.add();
  set_memory_budget(700'000);
  EXPECT_THROW(sketch.load(), OverBudget);
  set_memory_budget(UINT64_MAX);
  EXPECT_EQ(sketch.load().count(), 10'000U);
}

}  // namespace
}  // namespace gcdump::testing
