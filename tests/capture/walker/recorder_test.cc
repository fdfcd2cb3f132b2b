#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>
#include <vector>

#include "capture/walker/extension/recorder_retention.h"
#include "capture/walker/extension/recorder_schedule.h"

namespace gcdump::testing {
namespace {

using walker::FolderEntry;
using walker::MemorySample;
using FileKind = RecorderFile::Kind;

constexpr uint64_t kMiB = uint64_t{1} << 20;
constexpr int64_t kHourMs = 3'600'000;

struct RecordedRun {
  std::vector<MemorySample> dumps;
  int64_t cost_ms = 0;
};

// A dump costs 3 ms for each mebibyte. `others_at` is what other processes take of the limit.
RecordedRun record(
    uint64_t limit, int64_t end_ms, const std::function<uint64_t(int64_t)>& rss_at,
    const std::function<uint64_t(int64_t)>& others_at = [](int64_t) { return 0; }) {
  const auto sample = [&](int64_t now) {
    return MemorySample{now, rss_at(now), limit - std::min(limit, rss_at(now) + others_at(now))};
  };
  walker::RecorderSchedule schedule(sample(0));
  RecordedRun run;
  for (int64_t now = 0; now < end_ms; now += std::max<int64_t>(end_ms / 100'000, 5)) {
    if (!schedule.is_due(sample(now))) continue;
    const auto cost_ms = static_cast<int64_t>(3 * rss_at(now) / kMiB);
    schedule.note_dump(run.dumps.emplace_back(sample(now)));
    schedule.note_cost(1000 * cost_ms);
    run.cost_ms += cost_ms;
  }
  return run;
}

TEST(RecorderSchedule, FollowsASlowLeakToTheLimitForUnderHalfAPercent) {
  const RecordedRun run =
      record(1100 * kMiB, 10 * kHourMs, [](int64_t now) { return (100 + now / 36'000) * kMiB; });
  EXPECT_GE(run.dumps.size(), 20U);
  EXPECT_LT(run.dumps.back().left, 50 * kMiB);
  EXPECT_LT(run.cost_ms, 10 * kHourMs / 200);
}

TEST(RecorderSchedule, DumpsAnIdleProcessOnce) {
  EXPECT_EQ(record(1000 * kMiB, 10 * kHourMs, [](int64_t) { return 100 * kMiB; }).dumps.size(), 1U);
}

TEST(RecorderSchedule, DoesNotPayForEveryHarmlessPeak) {
  const RecordedRun run =
      record(1000 * kMiB, kHourMs, [](int64_t now) { return (100 + now % 7000 / 10) * kMiB; });
  EXPECT_LT(run.cost_ms, kHourMs / 100);
}

TEST(RecorderSchedule, CatchesTheFirstPeakThatGoesFurther) {
  const RecordedRun run = record(1000 * kMiB, kHourMs + 880, [](int64_t now) {
    return (100 + (now < kHourMs ? now % 4000 / 10 : now - kHourMs)) * kMiB;
  });
  EXPECT_GT(run.dumps.back().rss, 850 * kMiB);
}

TEST(RecorderSchedule, LeavesThePeakOfAnotherProcessToThatOne) {
  const RecordedRun run = record(
      1000 * kMiB, 5000, [](int64_t now) { return 100 * kMiB + now * 1000; },
      [](int64_t now) { return now / 6 * kMiB; });
  EXPECT_TRUE(run.dumps.empty());
}

constexpr uint64_t kNow = 1'800'000'000'000;

// A status and `dumps` dumps of a mebibyte each, the last of which was written `ago_ms` ago.
void add_process(std::vector<FolderEntry>& folder, uint64_t pid, size_t dumps, uint64_t percent,
                 uint64_t ago_ms) {
  folder.push_back({{{pid, kNow / 2}}, 4096, kNow - ago_ms});
  for (uint64_t at = 0; at < dumps; ++at) {
    folder.push_back({{{pid, kNow / 2}, FileKind::kDump, 1000 * at * at, percent},
                      kMiB,
                      kNow - ago_ms - 1000 * (dumps - at)});
  }
}

// The pid of each dump that goes.
std::vector<uint64_t> removed_dumps(std::vector<FolderEntry> folder, uint64_t mebibytes) {
  std::vector<uint64_t> pids;
  for (const FolderEntry& entry :
       walker::choose_files_to_remove(folder, {1, kNow / 2}, mebibytes * kMiB + kMiB / 2, kNow)) {
    if (entry.file.kind == FileKind::kDump) pids.push_back(entry.file.process.pid);
  }
  return pids;
}

TEST(RecorderRetention, KeepsTheEvidenceOfTheLastKillLongest) {
  std::vector<FolderEntry> folder;
  add_process(folder, 1, 2, 20, 0);
  add_process(folder, 2, 2, 90, kHourMs);
  add_process(folder, 3, 2, 90, 2 * kHourMs);
  add_process(folder, 4, 2, 20, kHourMs / 2);
  EXPECT_THAT(removed_dumps(folder, 8), ::testing::IsEmpty());
  EXPECT_THAT(removed_dumps(folder, 2), ::testing::ElementsAre(4, 4, 3, 3, 1, 2));
}

TEST(RecorderRetention, ThinsOutOnlyTheWritersDumps) {
  std::vector<FolderEntry> folder;
  add_process(folder, 1, walker::kMostDumpsOfProcess, 20, 0);
  add_process(folder, 2, walker::kMostDumpsOfProcess, 20, 0);
  const std::span removed = walker::choose_files_to_remove(folder, {1, kNow / 2}, UINT64_MAX, kNow);
  ASSERT_EQ(removed.size(), 1U);
  EXPECT_EQ(removed[0].file.process.pid, 1U);
  EXPECT_EQ(removed[0].file.age_ms, 1000U);
}

TEST(RecorderRetention, BoundsTheNumberOfFiles) {
  std::vector<FolderEntry> folder;
  for (uint64_t pid = 2; pid < 1002; ++pid) add_process(folder, pid, 0, 0, pid * kHourMs);
  const std::span removed = walker::choose_files_to_remove(folder, {1, kNow / 2}, UINT64_MAX, kNow);
  EXPECT_EQ(folder.size() - removed.size(), walker::kMostRecorderFiles - 1);
  EXPECT_EQ(removed[0].file.process.pid, 1001U);
}

TEST(RecorderFile, KnowsItsOwnNamesAndNoOthers) {
  for (const FileKind kind :
       {FileKind::kStatus, FileKind::kDump, FileKind::kStacks, FileKind::kUnfinished}) {
    const auto name = RecorderFile{{7, kNow}, kind, 5, 80}.name();
    EXPECT_EQ(RecorderFile::named(name.data()).value_or(RecorderFile{}).name(), name);
  }
  for (const char* name :
       {"", "2027-01.json", "7-1800000000000.json.bak", "7-20270102T140000.123Z.gcdump"})
    EXPECT_FALSE(RecorderFile::named(name)) << name;
}

TEST(RssRise, HasTheLastTimeAtEachLevel) {
  RssRise rise;
  for (const RssRise::Level level :
       {RssRise::Level{0, 100}, {1, 400}, {2, 101}, {3, 200}, {4, 205}})
    rise.note(level);
  ASSERT_EQ(rise.levels().size(), 2U);
  EXPECT_EQ(rise.levels()[0].age_ms, 2U);
  EXPECT_EQ(rise.levels()[1].age_ms, 4U);
}

}  // namespace
}  // namespace gcdump::testing
