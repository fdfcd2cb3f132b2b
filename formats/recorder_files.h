// What the recorder keeps in its folder; see docs/formats.md. Nothing here calls malloc.
#pragma once

#include <array>
#include <charconv>
#include <cinttypes>
#include <cstdint>
#include <cstdio>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "support/memory_limit.h"

namespace gcdump {

inline constexpr std::string_view kRecorderFormat = "gcdump-recorder";
inline constexpr uint64_t kRecorderVersion = 1;

// A pid alone would not do, since every restart of a container has the same ones.
struct RecordedProcess {
  uint64_t pid = 0;
  uint64_t started_ms = 0;  // since 1970

  bool operator==(const RecordedProcess&) const = default;
  bool operator<(const RecordedProcess& other) const {
    return std::pair(pid, started_ms) < std::pair(other.pid, other.started_ms);
  }
};

// A file's name has all that is needed to decide which files to keep.
struct RecorderFile {
  enum class Kind : uint8_t {
    kStatus,      // PID-STARTED.json
    kDump,        // PID-STARTED-AGE-87pct.gcdump
    kStacks,      // PID-STARTED.stacks
    kUnfinished,  // PID-STARTED.partial
  };

  RecordedProcess process;
  Kind kind = Kind::kStatus;
  // These two are only for a dump.
  uint64_t age_ms = 0;
  uint64_t percent = 0;  // of the limit that was in use

  std::array<char, 112> name() const {
    std::array<char, 112> text{};
    if (kind == Kind::kDump) {
      std::snprintf(text.data(), text.size(),
                    "%" PRIu64 "-%" PRIu64 "-%011" PRIu64 "-%" PRIu64 "pct.gcdump", process.pid,
                    process.started_ms, age_ms, percent);
    } else {
      std::snprintf(text.data(), text.size(), "%" PRIu64 "-%" PRIu64 ".%s", process.pid,
                    process.started_ms,
                    kind == Kind::kStatus   ? "json"
                    : kind == Kind::kStacks ? "stacks"
                                            : "partial");
    }
    return text;
  }

  // Nothing for a name that the recorder would not have given.
  static std::optional<RecorderFile> named(std::string_view name) {
    // Dates such as 2027-01 look alike, but are far smaller than a time in milliseconds.
    constexpr uint64_t kEarliestStart = 1'000'000'000'000;
    RecorderFile file{.kind = name.ends_with(".json")      ? Kind::kStatus
                              : name.ends_with(".stacks")  ? Kind::kStacks
                              : name.ends_with(".partial") ? Kind::kUnfinished
                                                           : Kind::kDump};
    const char* at = name.data();
    const char* const end = at + name.size();
    for (uint64_t* number :
         {&file.process.pid, &file.process.started_ms, &file.age_ms, &file.percent}) {
      at = std::from_chars(at, end, *number).ptr;
      if (at != end) ++at;
    }
    const bool is_ours = name == file.name().data() && file.process.started_ms >= kEarliestStart;
    return is_ours ? std::optional(file) : std::nullopt;
  }
};

// Why a dump that was due is missing. The values are also the exit statuses of a recorder's copy.
enum class Skip : uint8_t { kNone, kMemory, kDisk, kCopy, kHeap };
inline constexpr std::string_view kSkipNames[] = {"", "memory", "disk", "copy", "heap"};

// The last time at which RSS was at each of a few levels, from the lowest up to the present one.
class RssRise {
 public:
  struct Level {
    uint64_t age_ms = 0;
    uint64_t rss = 0;
  };

  void note(Level now) {
    while (count_ > 0 && levels_[count_ - 1].rss > now.rss) --count_;
    // The levels are an eighth apart, so these span from a mebibyte to over a terabyte.
    Level* top = count_ == 0 ? nullptr : &levels_[count_ - 1];
    if (top != nullptr && (now.rss <= top->rss + top->rss / 8 || count_ == levels_.size())) {
      top->age_ms = now.age_ms;
    } else {
      levels_[count_++] = now;
    }
  }

  std::span<const Level> levels() const { return {levels_.data(), count_}; }

 private:
  std::array<Level, 120> levels_{};
  size_t count_ = 0;
};

// The recorder keeps this up to date, so that it shows how a process ended.
struct RecorderStatus {
  RecordedProcess process;
  uint64_t start_time = 0;  // as in /proc/PID/stat
  uint64_t age_ms = 0;
  uint64_t rss = 0;
  RssRise rise;
  MemoryLimit limit;
  bool is_limit_given = false;  // by the user, and so it is a limit on this process's RSS
  bool is_racing = false;       // RSS rises so fast that it would reach the limit within a second
  bool has_exited = false;      // its exit handlers have run
  uint64_t skipped = 0;
  Skip skip = Skip::kNone;  // of the last dump that was due
};

}  // namespace gcdump
