// Captures a process and its workers again and again.
#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "analysis/service/account_series.h"
#include "cli/common/options.h"
#include "cli/watch/observation.h"
#include "cli/watch/process_records.h"
#include "cli/watch/watch_dumps.h"
#include "cli/watch/watch_schedule.h"

namespace gcdump {

struct WatchedProcess {
  WatchedProcess(int pid, const Options& options);
  bool is_running() const { return gcdump::is_running(pid, start_time); }

  int pid;
  uint64_t start_time;
  DumpSeries series;
  Observation observation;
  bool has_ended = false;
  int failures = 0;  // of captures, since the last that worked
  WatchSchedule::Time capture_takes{};
};

class Watcher {
 public:
  using Time = WatchSchedule::Time;

  // `is_stopping` is asked between captures, and after one that failed.
  Watcher(const Options& options, bool (*is_stopping)());

  // Throws if the process cannot be captured.
  void begin_with(int pid);
  // Captures the Python processes among `pid` and its descendants.
  void capture(int pid);
  // At the end, if the last captures were long enough ago.
  void capture_once_more(int pid);
  // Between captures: observes one process for a moment. False if there is nothing to do just now.
  bool observe();
  // Those with a dump. The one that the report is to be about comes last.
  std::vector<WatchedProcess> finish();

  Time until_next() const { return schedule_.next() - now(); }
  // For how long there is nothing to do but observe. A wait must end by the clock, and not a fixed
  // time after a stop, or a periodic program would always be captured at the same point.
  Time time_to_spare() const { return std::max(schedule_.next_or_last() - now(), Time{}); }
  bool is_over() const { return schedule_.is_over(now()); }
  Time now() const;
  // A few words on the last captures; empty before the first.
  const std::string& status() const { return status_; }
  const std::string& last_failure() const { return last_failure_; }
  const AccountSeries& accounts() const { return accounts_; }
  // Complete only after finish().
  const ProcessRecords& records() const { return records_; }
  // By how much the report is expected to miss --for, if it is begun now. 0 if it is in time.
  Time lateness() const { return schedule_.lateness(now() + time_to_compare(0)); }

 private:
  void capture_family(int pid, Time began, int taken);
  void follow(const ServiceAccount& account);
  void forget_ended();
  void take(WatchedProcess& process);
  void try_to_take(WatchedProcess& process);
  void update_status(const ServiceAccount& account);
  void record(const WatchedProcess& process, bool is_compared);
  Time time_to_compare(size_t more_dumps) const;

  const Options& options_;
  bool (*is_stopping_)();
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  WatchSchedule schedule_;
  std::vector<WatchedProcess> processes_;
  size_t last_observed_ = 0;
  bool has_observed_ = false;  // since the last round
  Time longest_pause_{};       // in this round
  ProcessRecords records_;
  AccountSeries accounts_;
  uint64_t first_total_ = 0;  // of the status
  std::string status_;
  std::string last_failure_;
};

// What was free at the start may be gone by now.
void renew_memory_budget(const Options& options);

}  // namespace gcdump
