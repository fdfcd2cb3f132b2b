// What each command finds out, as plain data.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/results/finding.h"
#include "analysis/results/service.h"
#include "analysis/results/size_reports.h"
#include "formats/records.h"

namespace gcdump {

// How the process of a core died.
struct Ending {
  std::string signal;
  std::string function;  // the innermost of the user's own, if there is one
  Place place;
  std::string innermost;  // if that is another
};

// When `run --peak` took a heap.
struct Peak {
  std::optional<uint64_t> milliseconds;  // since the start; nothing if at the end
  uint64_t rss = 0;
  uint64_t highest_rss = 0;  // 0 if it is not known
};

struct HeapFacts {
  std::string name;
  Header header;
  uint64_t objects = 0;
  uint64_t tracked = 0;
  uint64_t interpreters = 1;
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;  // of those
  MemoryLedger memory;
  bool has_ledger = false;                  // else `memory` knows only the objects
  std::string allocator;                    // one that cannot be read
  std::vector<AllocatorRecord> allocators;  // other than glibc's and pymalloc
  std::vector<UnownedBlocks> unowned;
  std::optional<Ending> ending;
  std::vector<Caveat> caveats;
  std::vector<std::string> warnings;
  std::optional<Peak> peak;

  bool partial() const;
};

// Consecutive weak reference callbacks that are alike.
struct CallbackRun {
  Hop callback;  // its type has no name if the dump does not record the callback
  Type referent;
  uint64_t count = 0;
};

struct GarbageSummary {
  int generation = 2;
  uint64_t collectable = 0;
  uint64_t resurrectable = 0;
  uint64_t uncollectable = 0;
  uint64_t bytes = 0;  // with all that only the garbage holds
  // More garbage, which would show after gc.unfreeze(), and its own size.
  uint64_t frozen = 0;
  uint64_t frozen_bytes = 0;
  std::vector<Tally> pending_finalizers;  // runs of one type, in the order that they will run
  std::vector<Tally> finished_finalizers;
  std::vector<CallbackRun> callbacks;

  uint64_t unreachable() const { return collectable + resurrectable + uncollectable; }
};

struct TypeChange {
  std::string name;
  uint64_t count = 0;
  uint64_t bytes = 0;
  int64_t count_change = 0;
  int64_t bytes_change = 0;
};

// A reason why the changes between two dumps may not be the growth of one program.
struct Mismatch {
  enum class Kind : uint8_t {
    kReversed,       // `first` was taken after `second`
    kReversedFiles,  // they have no times, but the file of `first` is the newer
    kSameMoment,     // they were taken of one process at one time
    kVersions,       // of Python
  };
  struct Dump {
    std::string name;
    std::string python;
  };

  Kind kind;
  Dump first;
  Dump second;
};

struct Comparison {
  HeapFacts before;
  uint64_t unreachable_before = 0;
  std::vector<TypeChange> types;  // those that changed, most growth first
  std::vector<Mismatch> mismatches;
};

// Why a series cannot tell a leak from growth that will end.
struct Doubt {
  enum class Reason : uint8_t {
    kTwoDumps,
    kImporting,
    kSlowing,
    kRecent,
    kSmall,  // the watch was brief, and the causes are small
    kBrief,  // the causes are large, so this is the only doubt that does not overturn the report
  };

  Reason reason;
  std::vector<Hop> holder;        // of the largest finding that the reason applies to, if any
  uint64_t seconds_to_watch = 0;  // 0 if the dumps have no times
};

constexpr std::string_view name_of(Doubt::Reason reason) {
  constexpr std::string_view kNames[] = {"two-dumps", "importing", "slowing",
                                         "recent",    "small",     "brief"};
  return kNames[static_cast<size_t>(reason)];
}

// RSS rose steadily, and the causes and imports explain less than half of that.
struct UnexplainedGrowth {
  uint64_t rss = 0;
  uint64_t explained = 0;
};

// Of `watch`, and of `diff` with three or more dumps.
struct Series {
  struct Dump {
    std::string name;
    uint64_t milliseconds = 0;  // since the first
    uint64_t objects = 0;
    uint64_t bytes = 0;
    MemoryLedger memory;
    bool has_ledger = false;
    bool idle = false;  // the process did no work since the one before
  };

  std::vector<Dump> dumps;
  size_t start = 0;  // what the last is compared with; those before it are from start-up
  // What the times of the dumps come from, or why there are none that a rate could rest on.
  enum class Clock : uint8_t { kDumps, kFiles, kSeveralProcesses, kUselessFileTimes, kOutOfOrder };
  Clock clock = Clock::kDumps;
  size_t out_of_order = 0;  // the dump that is no later than the one before it
  bool was_idle = false;    // there is no cause, but the process did almost no work in any step
  double rate = 0;          // bytes a second by which the process keeps growing
  MemoryLimit limit;
  double rate_of_others = 0;       // of the other processes that were watched, under the same limit
  std::vector<Finding> passing;    // what grew, but not in every step
  std::vector<std::string> notes;  // from the command that took the dumps
  bool is_rate_lasting = false;    // RSS is still rising, and nothing suggests that it will stop
  std::optional<Doubt> doubt;
  std::optional<UnexplainedGrowth> unexplained;
  bool was_sorted = false;            // the dumps were not given in the order of their times
  std::vector<std::string> repeated;  // dumps that were given twice, and count once

  bool is_timed() const { return clock == Clock::kDumps || clock == Clock::kFiles; }
  bool is_undecided() const { return doubt && doubt->reason != Doubt::Reason::kBrief; }
  std::optional<double> seconds_to_limit() const {
    if (!is_rate_lasting || limit.bytes == 0 || rate + rate_of_others < 1) return std::nullopt;
    return static_cast<double>(limit.left) / (rate + rate_of_others);
  }
};

// Of `watch`: the Python processes that it saw, but whose dumps it did not compare.
struct UncomparedProcesses {
  std::vector<int> too_few_captures;  // they ended or started too soon
  std::vector<int> capture_failed;
  std::vector<int> left_out;  // there were more processes than `watch` follows
  size_t others = 0;          // how many processes did have enough captures

  bool empty() const {
    return too_few_captures.empty() && capture_failed.empty() && left_out.empty();
  }
  size_t missed() const { return too_few_captures.size() + capture_failed.size(); }
  // Workers that were compared stand for a few that were not, but a master alone stands for none.
  bool is_most_of_program() const { return missed() > 0 && missed() >= others; }
};

struct BaselineEntry {
  std::string fingerprint;
  std::string kind;
  std::string identity;
  std::optional<uint64_t> bytes;  // without them it passes at any size, whatever joins it
};

struct GateFailure {
  enum class Reason : uint8_t {
    kCauses,  // of the kinds that are not findings; each has `at_fault`
    kFindings,
    kNewFindings,
    kTooManyObjects,
    kTooManyBytes,
    kTooMuchGarbage,
    kPartialDump,
    kProcessesMissed,
    kDumpsOutOfOrder,
    kDumpsAlike,
  };

  Reason reason;
  uint64_t amount = 0;
  uint64_t limit = 0;  // or the total
};

struct GateResult {
  std::vector<GateFailure> failures;
  std::vector<BaselineEntry> stale;  // in the baseline, but no longer found

  bool passed() const { return failures.empty(); }
};

// How the user can put the next question to a heap.
struct HeapAccess {
  std::string argument;  // of a command, and quoted for a shell; empty if the heap was not saved
  bool is_in_notebook = false;
};

// Of `analyze`, `run` and `diff`.
struct Report {
  HeapFacts heap;
  GarbageSummary garbage;
  std::optional<Comparison> comparison;
  std::optional<Series> series;
  UncomparedProcesses uncompared;
  bool is_of_running_process = false;  // the command captured the heap from a pid
  std::optional<HeapAccess> access;
  // What explains the memory or its growth, largest first. Most of these are copies of findings.
  std::vector<Finding> causes;
  std::vector<Finding> findings;
  std::vector<Finding> startup;   // findings that start-up and imports made
  std::vector<Finding> unranked;  // everything that was found, for the report of another process
  std::optional<GateResult> gate;
  std::vector<HeapFacts> processes;  // with --workers: those that `heap` is the sum of
  std::optional<Service> service;
  std::optional<ContainerChange> container_change;
  std::optional<Recording> recording;
  SizeReport size;
};

// The causes, and parts of causes, that a gate checks although they are not among the findings.
template <class AnyReport>
auto gated_causes(AnyReport& report) {
  std::vector<decltype(report.causes.data())> gated;
  for (auto& cause : report.causes) {
    if (!is_finding(cause.kind())) gated.push_back(&cause);
    for (auto& part : cause.parts) {
      if (is_gated_alone(part)) gated.push_back(&part);
    }
  }
  return gated;
}

// For formats that mark each finding as good or bad: without a gate, every new one is bad.
inline bool is_failure(const Report& report, const Finding& finding) {
  return report.gate ? finding.at_fault : finding.status == Status::kNew && !finding.harmless;
}

struct TypeTotals {
  std::string name;
  uint64_t count = 0;
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;
  uint64_t retained = 0;  // what would go if all its instances went
};

struct Owner {
  uint64_t id = 0;
  uint64_t bytes = 0;
  uint64_t retained = 0;
  uint64_t retained_objects = 0;
  uint64_t retained_native = 0;
  Path path;
};

struct TopReport {
  HeapFacts heap;
  std::vector<TypeTotals> types;  // most retained first
  std::vector<Owner> owners;
};

// Objects that are held in the same way, and the shortest path to one of them.
struct PathGroup {
  uint64_t count = 0;
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;
  uint64_t example_id = 0;
  std::vector<Hop> holder;  // the hops of the path, as they stand for all of the objects
  Path path;
  std::optional<Finding> cycle;  // if no root leads to them; the path then starts on this cycle
};

struct WhyReport {
  HeapFacts heap;
  std::string subject;
  uint64_t count = 0;
  uint64_t bytes = 0;
  uint64_t native_bytes = 0;
  std::vector<PathGroup> groups;  // the largest; the counts of the rest make up the total
};

inline bool HeapFacts::partial() const {
  for (const Caveat& caveat : caveats) {
    if (caveat.partial) return true;
  }
  return false;
}

}  // namespace gcdump
