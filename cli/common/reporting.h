// What `analyze`, `run`, `diff` and `watch` share: the gate, the output and the exit status.
#pragma once

#include <functional>

#include "analysis/commands/heap_charts.h"
#include "analysis/commands/series.h"
#include "analysis/gate/gate.h"
#include "analysis/liveness/collected_heap.h"
#include "cli/common/options.h"
#include "support/output_file.h"

namespace gcdump {

// From the flags, and else from the settings.
Gate choose_gate(const Options& options);

// Whether -o was likely meant as --report.
bool names_a_report(const std::string& path, const Options& options);

class Reporting {
 public:
  // Reads the settings and the baseline, so that a mistake in them shows before the long work.
  explicit Reporting(const Options& options);

  // A run that saw too little, as of a program that failed, must not replace a good baseline.
  void keep_baseline(std::string_view reason = "the program failed");

  // Has the options and the gate. The caller adds the rest of what the report is made from.
  Request request() const { return {.all_breaches = options_.all_breaches, .gate = gate_}; }

  // Only a page needs charts, which take long to make.
  bool wants_charts() const { return options_.format == "html"; }
  HeapSession::Coverage coverage() const {
    return wants_charts() ? HeapSession::Coverage::kEveryLeaf : HeapSession::Coverage::kLive;
  }

  int analyze_and_deliver(Heap heap, const Request& request);
  // For a process whose findings go into the report of another. No gate is applied.
  Report analyze_only(Heap heap, Request request) const;

  // `before` is the earlier heap of a diff.
  int deliver(Report report, HeapSession& session, const EarlierHeap* before = nullptr);
  int deliver(SeriesResult series) {
    return deliver(std::move(series.report), *series.after, series.before.get());
  }

 private:
  void write_baseline(Report& report);
  void write_report(const Report& report, HeapSession& session, const EarlierHeap* before);

  const Options& options_;
  Gate gate_;
  bool writes_baseline_;
};

}  // namespace gcdump
