#include <gmock/gmock.h>

#include "analysis/commands/heap_charts.h"
#include "analysis/commands/top.h"
#include "analysis/commands/why.h"
#include "analysis/gate/baseline.h"
#include "analysis/gate/gate.h"
#include "analysis/stages/pipeline.h"
#include "report/text.h"
#include "tests/heaps.h"

namespace gcdump::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

Report report_on(const Sketch& sketch, const Request& request = {}) {
  HeapSession session(sketch.load());
  return make_report(session, request);
}

Report diff_of(Heap before, HeapSession& after) {
  HeapSession earlier(std::move(before));
  const HeapSummary summary(earlier);
  return make_report(after, {.before = &summary});
}

// Gives the root.
uint64_t add_family(Sketch& sketch, int children, const std::string& back = ".parent") {
  const uint64_t parent = sketch.add();
  const uint64_t list = sketch.add({.type = "list"});
  sketch.link(parent, list, ".children");
  for (int at = 0; at < children; ++at) {
    const uint64_t child = sketch.add();
    sketch.link(list, child, fmt::format("[{}]", at));
    sketch.link(child, parent, back);
  }
  return parent;
}

TEST(Findings, TreesOfAnySizeAreOneFindingCutAtTheBackPointer) {
  Sketch sketch;
  for (int children = 1; children <= 20; ++children) add_family(sketch, children, ".up");
  const Report report = report_on(sketch);
  ASSERT_EQ(report.findings.size(), 1U);
  const Finding& finding = report.findings[0];
  EXPECT_EQ(finding.instances, 20U);
  ASSERT_EQ(finding.cut().size(), 1U);
  EXPECT_EQ(finding.cut()[0].hop.reference, Reference::attribute("up"));
  EXPECT_EQ(finding.cut()[0].references, 210U);
  EXPECT_EQ(finding.as<Cycle>()->frees, finding.bytes);
}

TEST(Findings, ALongRingIsAFewLinesAndOneCut) {
  constexpr uint64_t kLength = 30'000;
  Sketch sketch;
  for (uint64_t at = 0; at < kLength; ++at) sketch.add();
  for (uint64_t id = 1; id <= kLength; ++id) sketch.link(id, id % kLength + 1, ".next");
  const Report report = report_on(sketch);
  EXPECT_EQ(report.findings[0].cut()[0].references, 1U);
  EXPECT_EQ(report.findings[0].path.length, kLength);
  EXPECT_LT(to_text(report, {}, 10).size(), 600U);
}

TEST(Findings, APathWithNoRepeatsIsShortenedInTheMiddle) {
  Sketch sketch;
  for (int at = 0; at < 100; ++at) sketch.add();
  for (uint64_t id = 1; id <= 100; ++id) sketch.link(id, id % 100 + 1, fmt::format(".to{}", id));
  uint64_t length = 0;
  const Report report = report_on(sketch);
  for (const Hop& hop : report.findings[0].path.hops) length += 1 + hop.skipped;
  EXPECT_EQ(length, 100U);
  EXPECT_EQ(report.findings[0].path.hops.size(), 24U);
}

TEST(Findings, WhatTwoMistakesHoldIsNotFreedByOneCut) {
  Sketch sketch;
  const uint64_t payload = sketch.add({.type = "bytes", .gen = "", .size = 1000});
  sketch.link(add_family(sketch, 1), payload, ".data");
  sketch.link(add_family(sketch, 1, ".owner"), payload, ".data");
  const Report report = report_on(sketch);
  ASSERT_EQ(report.findings.size(), 2U);
  EXPECT_EQ(report.findings[0].bytes, 1048U);
  EXPECT_EQ(report.findings[0].as<Cycle>()->frees, 48U);
  EXPECT_EQ(report.garbage.bytes, 1096U);
}

TEST(Findings, AFinalizerThatACycleOnlyHoldsIsAFindingOfItsOwn) {
  Sketch sketch;
  sketch.type("app.File", R"(,"tp_finalize":true)");
  sketch.link(add_family(sketch, 1), sketch.add({.type = "app.File"}), ".file");
  const Report report = report_on(sketch);
  ASSERT_EQ(report.findings.size(), 2U);
  EXPECT_EQ(report.findings[1].kind(), Kind::kResurrection);
  EXPECT_EQ(report.findings[1].held_by, report.findings[0].fingerprint);
}

TEST(Findings, AGuessedReferenceMakesAHiddenCycleSuspected) {
  Sketch sketch;
  const uint64_t owner = sketch.add();
  const uint64_t box = sketch.add({.type = "ext.Box", .gen = ""});
  sketch.link(owner, box, ".box");
  sketch.link(box, owner, "<word>", "guessed");
  const Report report = report_on(sketch);
  ASSERT_EQ(report.findings.size(), 1U);
  EXPECT_EQ(report.findings[0].kind(), Kind::kHiddenCycle);
  EXPECT_EQ(report.findings[0].culprit, "ext.Box");
  EXPECT_TRUE(report.findings[0].is_suspected());
  EXPECT_EQ(report.garbage.unreachable(), 0U);
}

std::vector<std::string> rules_broken(const Sketch& sketch, bool harmless_too = false) {
  std::vector<std::string> rules;
  for (const Finding& finding : report_on(sketch, {.all_breaches = harmless_too}).findings) {
    if (const auto* breach = finding.as<ProtocolBreach>())
      rules.push_back(fmt::format("{} {}", finding.culprit, name_of(breach->rule)));
  }
  return rules;
}

TEST(Protocol, ACycleNeedsOneMemberWithTpClear) {
  for (const std::string partner : {"ext.Box", "list"}) {
    Sketch sketch;
    sketch.type("ext.Box", R"(,"tp_clear":false)");
    const uint64_t box = sketch.add({.type = "ext.Box"});
    const uint64_t other = sketch.add({.type = partner});
    sketch.link(box, other);
    sketch.link(other, box);
    if (partner == "list") {
      EXPECT_THAT(rules_broken(sketch), IsEmpty());
      EXPECT_THAT(rules_broken(sketch, true), ElementsAre("ext.Box no-tp_clear"));
    } else {
      EXPECT_THAT(rules_broken(sketch), ElementsAre("ext.Box cycle-without-tp_clear"));
    }
  }
}

TEST(Protocol, AnExtraVisitIsPutDownToTheExtension) {
  Sketch sketch;
  const uint64_t victim = sketch.add({.type = "list", .outside = -1});
  sketch.link(sketch.add({.type = "dict", .outside = 1}), victim);
  sketch.link(sketch.add({.type = "ext.Eager", .outside = 1}), victim);
  sketch.add({.type = "ext.Dead", .size = 1});
  EXPECT_THAT(rules_broken(sketch), ElementsAre("ext.Eager visits-exceed-references",
                                                "ext.Dead tracked-with-refcount-0"));
}

TEST(Why, FollowsAnAttributeOfSysModulesItself) {
  Sketch sketch;
  const uint64_t modules = sketch.add({.type = "dict", .outside = 1});
  const uint64_t attributes = sketch.add({.type = "dict"});
  sketch.link(modules, sketch.add({.type = "module", .extra = R"(,"label":"__main__")"}));
  sketch.link(modules, attributes, ".__dict__");
  sketch.link(attributes, sketch.add(), "['kept']");
  sketch.record(fmt::format(R"({{"root":"sys.modules","object":{},"kind":"modules"}})", modules));
  HeapSession session(sketch.load());
  EXPECT_EQ(to_expression(why(session, "Node", 1).groups.at(0).holder), "sys.modules.kept");
}

TEST(Growth, InACellWithNoNameForItsContentsIsHeldByTheVariable) {
  Sketch sketch;
  const uint64_t cell = sketch.add({.type = "cell", .outside = 1});
  sketch.record(fmt::format(R"({{"root":"local x","object":{},"kind":"frame"}})", cell));
  Heap before = sketch.load();
  sketch.link(cell, sketch.add({.type = "bytes", .size = 1 << 20}));
  HeapSession after(sketch.load());
  const Report report = diff_of(std::move(before), after);
  ASSERT_EQ(report.findings.size(), 1U);
  EXPECT_EQ(to_expression(report.findings[0].holder), "local x");
}

// Each of these works on two threads, so this is what ThreadSanitizer looks at.
TEST(Threads, EveryAnalysisAgreesOnOneHeap) {
  Sketch sketch;
  Heap before = sketch.load();
  sketch.record(
      fmt::format(R"({{"root":"cache","object":{},"counted":false}})", add_family(sketch, 3000)));
  add_family(sketch, 2000);
  sketch.add({.gen = "\"permanent\"", .outside = 1});
  HeapSession session(sketch.load());
  EXPECT_EQ(make_report(session).heap.objects, 5005U);
  EXPECT_EQ(top(session, 1).types[0].count, 5003U);
  EXPECT_EQ(why(session, "Node", 1).count, 5003U);
  EXPECT_EQ(
      diff_of(std::move(before), session).comparison.value_or(Comparison{}).types[0].count_change,
      5003);
  HeapSession charted(sketch.load(), HeapSession::Coverage::kLive);
  EXPECT_EQ(chart_heap(charted).types[0].totals.count, 5003U);
}

TEST(Session, ComputesEachPartOnce) {
  Sketch sketch;
  add_family(sketch, 3);
  HeapSession session(sketch.load(), HeapSession::Coverage::kEveryLeaf);
  EXPECT_EQ(&session.dominators(), &session.dominators());
  EXPECT_EQ(&session.cycles(), &session.cycles());
  EXPECT_EQ(&session.complete_patterns(), &session.patterns());
}

// Stored baselines depend on this very value.
TEST(Fingerprint, NeverChanges) {
  Sketch sketch;
  add_family(sketch, 3);
  const Report report = report_on(sketch);
  EXPECT_EQ(report.findings[0].identity, "app.Node .parent");
  EXPECT_EQ(report.findings[0].fingerprint, "7a9f164195a63496");
}

TEST(Gate, APartialDumpFailsUnlessAllowed) {
  Sketch sketch;
  sketch.record(R"({"caveat":"a list is broken","partial":true})");
  for (const bool allowed : {false, true}) {
    Report report = report_on(sketch);
    apply_gate({.max_objects = 5, .allow_partial = allowed}, report);
    EXPECT_EQ(report.gate.value_or(GateResult{}).passed(), allowed);
  }
}

TEST(Baseline, IsSortedAndReadsBack) {
  const std::string text = format_baseline({{"00000000000000ff", "growth", "b"},
                                            {"ff00000000000000", "cycle", "a\nb"},
                                            {"00000000000000ff", "growth", "b"}});
  const std::vector<BaselineEntry> entries = read_baseline(Input::from_bytes("test", text));
  ASSERT_EQ(entries.size(), 2U);
  EXPECT_EQ(entries[0].identity, "a\\x0ab");
  EXPECT_EQ(entries[1].fingerprint, "00000000000000ff");
}

TEST(Text, CannotSteerATerminal) {
  Sketch sketch;
  const uint64_t object = sketch.add({.type = "a\\u001b[2J\\u202e"});
  sketch.link(object, object, ".b\\r\\u009b");
  const std::string text = to_text(report_on(sketch), {}, 10);
  EXPECT_THAT(text, HasSubstr("a\\x1b[2J\\u202e"));
  for (const char* raw : {"\x1b", "\r", "\xc2\x9b"}) EXPECT_THAT(text, Not(HasSubstr(raw)));
}

}  // namespace
}  // namespace gcdump::testing
