// What a report is made from, apart from the heap itself.
#pragma once

#include <functional>
#include <vector>

#include "analysis/gate/gate.h"
#include "analysis/growth/heap_summary.h"
#include "analysis/series/judge.h"
#include "analysis/service/fork_pages.h"

namespace gcdump {

// Another process of the same program.
struct OtherProcess {
  enum class Role : uint8_t {
    // With --workers. The figures of all the processes are added up.
    kWorker,
    kForkedWorker,  // the garbage that it inherited is among its start-up findings
    kRunningFork,   // its holders are without what it inherited, but its other findings are not
    // Under `watch`. Each process keeps its own figures.
    kWatched,
    kWatchedAtOtherTime,  // so its growth does not add to that of the report's process
  };

  Report report;
  Role role;

  bool is_worker() const { return role <= Role::kRunningFork; }
};

struct Request {
  const HeapSummary* before = nullptr;  // for a diff
  // For three or more dumps. Both are set, or neither.
  SeriesJudge* judge = nullptr;
  const Series* series = nullptr;
  std::vector<OtherProcess> others;
  // For one process of a service. The first two are set if it is a fork, or has forks.
  const Inheritance* inherited = nullptr;
  const ForkPages* forks = nullptr;
  const Service* service = nullptr;

  bool all_breaches = false;
  // The dump was taken wherever the program happened to be. One object that it was just then
  // changing or freeing does not break any rule.
  bool is_interrupted = false;
  Gate gate;

  // These let a command add what only it knows: to the facts of this process before those of its
  // workers are added, and to the finished report before the gate judges it.
  std::function<void(HeapFacts&)> amend_heap = [](HeapFacts&) {};
  std::function<void(Report&)> amend_report = [](Report&) {};
};

}  // namespace gcdump
