// Decides which files go when the recorder's folder has too many, or they are too large.
#pragma once

#include <algorithm>
#include <span>
#include <tuple>

#include "formats/recorder_files.h"
#include "support/thinning.h"

namespace gcdump::walker {

struct FolderEntry {
  // The least valuable comes first.
  enum class Worth : uint8_t {
    kNone,         // it goes even if there is room
    kEnded,        // of a process that ended far from the limit
    kEarlierKill,  // of one that ended near the limit, but not the last to do so
    kRunning,
    kLastKill,
    kLastDump,  // or the status, of a running process or of the last one to be killed
  };

  RecorderFile file;
  uint64_t bytes = 0;
  uint64_t written_ms = 0;  // since 1970
  Worth worth = Worth::kNone;
};

inline constexpr size_t kMostDumpsOfProcess = 8;
inline constexpr size_t kMostRecorderFiles = 512;

namespace retention {

using Entries = std::span<FolderEntry>;
using Worth = FolderEntry::Worth;

template <class Visit>
void for_each_process(Entries sorted, Visit visit) {
  while (!sorted.empty()) {
    const auto end = std::ranges::find_if(sorted, [&](const FolderEntry& entry) {
      return entry.file.process != sorted[0].file.process;
    });
    visit(Entries(sorted.begin(), end));
    sorted = {end, sorted.end()};
  }
}

inline uint64_t last_written(Entries process) {
  return std::ranges::max(process, {}, &FolderEntry::written_ms).written_ms;
}

inline bool came_near_limit(Entries process) {
  constexpr uint64_t kLeastPercent = 50;
  return std::ranges::any_of(
      process, [](const FolderEntry& entry) { return entry.file.percent >= kLeastPercent; });
}

// Makes room for one more dump. The first and the last stay, and the rest stay spread over time.
inline void thin_out(Entries dumps) {
  if (dumps.size() < kMostDumpsOfProcess) return;
  // The one before the last may be all that there is from before a sudden peak.
  dumps[least_missed(dumps.size() - 1, [&](size_t at) { return dumps[at].file.age_ms; })].worth =
      Worth::kNone;
}

}  // namespace retention

// Reorders the entries, and returns those to remove so that the rest take at most `most_bytes`.
// `writer` is about to add a file, and no other process is writing a dump.
inline std::span<FolderEntry> choose_files_to_remove(std::span<FolderEntry> entries,
                                                     RecordedProcess writer, uint64_t most_bytes,
                                                     uint64_t now_ms) {
  using namespace retention;
  using Kind = RecorderFile::Kind;
  // A running recorder writes its status several times in this long.
  constexpr uint64_t kLongestSilenceMs = 60'000;
  std::ranges::sort(entries, {}, [](const FolderEntry& entry) {
    return std::tuple(entry.file.process, entry.file.kind, entry.file.age_ms);
  });
  const auto has_ended = [&](Entries process) {
    return process[0].file.process != writer && last_written(process) + kLongestSilenceMs < now_ms;
  };
  uint64_t last_kill = 0;
  for_each_process(entries, [&](Entries process) {
    if (has_ended(process) && came_near_limit(process))
      last_kill = std::max(last_kill, last_written(process));
  });
  for_each_process(entries, [&](Entries process) {
    // The processes of one container are killed together, but last wrote at different times.
    const bool is_last_kill = last_written(process) + kLongestSilenceMs / 4 >= last_kill;
    const Worth worth = !has_ended(process)         ? Worth::kRunning
                        : !came_near_limit(process) ? Worth::kEnded
                        : is_last_kill              ? Worth::kLastKill
                                                    : Worth::kEarlierKill;
    const auto kind_of = [](const FolderEntry& entry) { return entry.file.kind; };
    const Entries dumps(std::ranges::lower_bound(process, Kind::kDump, {}, kind_of),
                        std::ranges::upper_bound(process, Kind::kDump, {}, kind_of));
    for (FolderEntry& entry : process) {
      const bool is_vital = entry.file.kind != Kind::kDump || &entry == &dumps.back();
      entry.worth = entry.file.kind == Kind::kUnfinished   ? Worth::kNone
                    : is_vital && worth >= Worth::kRunning ? Worth::kLastDump
                                                           : worth;
    }
    if (process[0].file.process == writer) thin_out(dumps);
  });

  // A status is small, and its dumps mean little without it.
  std::ranges::sort(entries, {}, [](const FolderEntry& entry) {
    const bool is_vital_status =
        entry.worth == Worth::kLastDump && entry.file.kind == Kind::kStatus;
    return std::tuple(entry.worth, is_vital_status, entry.written_ms, entry.file.age_ms);
  });
  uint64_t bytes = 0;
  for (const FolderEntry& entry : entries) bytes += entry.bytes;
  size_t count = 0;
  while (count < entries.size() && (entries[count].worth == Worth::kNone || bytes > most_bytes ||
                                    entries.size() - count >= kMostRecorderFiles)) {
    bytes -= entries[count++].bytes;
  }
  return entries.first(count);
}

}  // namespace gcdump::walker
