// What a report says about a whole service, its container, and the recorder's evidence.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/results/path.h"
#include "formats/recorder_files.h"
#include "support/service_account.h"

namespace gcdump {

// Workers have each loaded what seems to be the same modules and data.
struct Preload {
  enum class Start : uint8_t { kFork, kForkServer, kSpawn };

  size_t workers = 0;
  Start start = Start::kFork;
  uint64_t each = 0;    // the bytes of one worker's copy
  uint64_t saving = 0;  // by how much PSS would fall if the parent loaded them, and forked
};

struct Service {
  enum class Moment : uint8_t {
    kOfDumps,
    kLargest,  // of a run
    kLast,     // of a watch
  };

  ServiceAccount account;
  Moment moment = Moment::kOfDumps;
  // Pages that forks had shared with their parents, and have copied. A watch knows only of those
  // that were copied during it.
  uint64_t copied = 0;
  std::optional<Preload> preload;
  std::vector<uint64_t> pss_levels;  // over a watch

  bool is_of_dumps() const { return moment == Moment::kOfDumps; }
  bool has_notable_copies() const {
    return copied >= std::max<uint64_t>(8 << 20, account.total().pss / 20);
  }
};

struct ContainerChange {
  enum class Cause : uint8_t {
    kNone,  // it did not grow notably, or it grew by the anonymous memory of its processes
    kPageCache,
    kTmpfs,
    kKernel,
  };

  ContainerMemory before;
  ContainerMemory after;
  Cause cause = Cause::kNone;
};

constexpr std::string_view name_of(ContainerChange::Cause cause) {
  constexpr std::string_view kNames[] = {"", "page_cache", "tmpfs", "kernel"};
  return kNames[static_cast<size_t>(cause)];
}

// Of the process that the report on a recorder's folder is about.
struct Recording {
  enum class End : uint8_t {
    kRunning,
    kExited,
    kNearLimit,  // it did not run its exit handlers, so it was probably killed for lack of memory
    kUnknown,
  };
  struct Call {
    std::string function;
    Place place;
    std::string text;
  };

  RecorderStatus status;
  End end = End::kUnknown;
  std::vector<std::string> dumps;
  RssRise::Level last_dump;
  std::vector<Call> running;  // in the user's own code, when that was last seen
  uint64_t running_age_ms = 0;
  size_t other_processes = 0;
  std::vector<RecordedProcess> other_kills;  // those that ended near the limit at another time

  uint64_t ended_ms() const { return status.process.started_ms + status.age_ms; }
  uint64_t age_at(uint64_t time_ms) const {
    return time_ms - std::min(time_ms, status.process.started_ms);
  }
  uint64_t lowest_rss() const {
    return status.rise.levels().empty() ? status.rss
                                        : std::min(status.rss, status.rise.levels()[0].rss);
  }
  uint64_t rise() const { return status.rss - lowest_rss(); }
  // A master's imports would otherwise outweigh the growth of its workers.
  uint64_t rise_after_start_up() const {
    const uint64_t start_up_ms = std::min<uint64_t>(10'000, status.age_ms / 4);
    for (const RssRise::Level& level : status.rise.levels()) {
      if (level.age_ms >= start_up_ms) return status.rss - std::min(status.rss, level.rss);
    }
    return 0;
  }
  // When RSS came to within an eighth of where it ended.
  uint64_t settled_ms() const {
    const auto levels = status.rise.levels();
    return levels.size() < 2 ? 0 : levels[levels.size() - 2].age_ms;
  }
  // How long the second half of the rise took.
  uint64_t half_rise_ms() const {
    uint64_t age_ms = 0;
    for (const RssRise::Level& level : status.rise.levels()) {
      if (level.rss <= lowest_rss() + rise() / 2) age_ms = level.age_ms;
    }
    return status.age_ms - std::min(status.age_ms, age_ms);
  }
  bool is_sudden() const {
    return rise() > lowest_rss() / 4 && half_rise_ms() < status.age_ms / 10;
  }
};

constexpr std::string_view name_of(Recording::End end) {
  constexpr std::string_view kNames[] = {"running", "exited", "near-limit", "unknown"};
  return kNames[static_cast<size_t>(end)];
}

}  // namespace gcdump
