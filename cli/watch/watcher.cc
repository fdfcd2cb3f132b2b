#include "cli/watch/watcher.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "support/containers/pages.h"
#include "support/error.h"
#include "support/process_stat.h"
#include "support/quantity.h"
#include "support/room.h"
#include "support/system_files.h"

namespace gcdump {
namespace {

// The workers of one server mostly leak alike.
constexpr size_t kMostRunning = 6;
constexpr size_t kMostEnded = 2;

std::string stat_of(int pid) { return read_system_file(fmt::format("/proc/{}/stat", pid)); }

std::optional<Watcher::Time> as_time(std::optional<uint64_t> milliseconds) {
  return milliseconds ? std::optional(Watcher::Time(*milliseconds)) : std::nullopt;
}

// Enough dumps to judge by count for more than growth.
auto interest_of(const WatchedProcess& process) {
  return std::tuple(std::min<size_t>(process.series.dumps().size(), 3),
                    process.series.late_growth());
}

}  // namespace

WatchedProcess::WatchedProcess(int pid, const Options& options)
    : pid(pid), start_time(ProcessStat(stat_of(pid)).start_time()), observation(pid, options) {}

void renew_memory_budget(const Options& options) {
  if (!options.max_memory) set_memory_budget(less_margin(spare_memory()));
}

Watcher::Watcher(const Options& options, bool (*is_stopping)())
    : options_(options),
      is_stopping_(is_stopping),
      schedule_(as_time(options.every), as_time(options.length), options.pid == 0) {}

Watcher::Time Watcher::now() const {
  return std::chrono::duration_cast<Time>(std::chrono::steady_clock::now() - start_);
}

void Watcher::begin_with(int pid) {
  take(processes_.emplace_back(pid, options_));
  capture_family(pid, Time{}, pid);
}

void Watcher::capture(int pid) { capture_family(pid, now(), 0); }

void Watcher::capture_once_more(int pid) {
  if (schedule_.rounds() < 2 || schedule_.allows_early_capture(now())) capture(pid);
}

bool Watcher::observe() {
  constexpr Time kLongestHold{2000};
  constexpr Time kShortestTurn{250};
  for (size_t tried = 0; tried < processes_.size() && !options_.no_observe; ++tried) {
    WatchedProcess& process = processes_[++last_observed_ % processes_.size()];
    Observation& observation = process.observation;
    if (process.has_ended) continue;
    // A new plan is not worth making the report late for, but a first one is.
    const bool is_nearly_over = schedule_.is_over(now() + process.capture_takes);
    if (observation.follow_capture(process.series, !observation.has_plan() || !is_nearly_over))
      schedule_.hold_until(now() + std::min(process.capture_takes, kLongestHold));
    if (!observation.observer.is_ready()) continue;
    // Where captures follow each other closely, no turn would have time to follow its samples.
    if (!std::exchange(has_observed_, true) && !is_nearly_over)
      schedule_.hold_until(now() + kShortestTurn);
    observation.observer.observe(start_ + schedule_.next_or_last(), is_stopping_);
    return true;
  }
  return false;
}

void Watcher::capture_family(int pid, Time began, int taken) {
  has_observed_ = false;
  forget_ended();
  ServiceAccount account = read_service_account(pid);
  account.assign_roles(find_python_family(pid));
  follow(account);
  size_t running = 0;
  for (auto process = processes_.begin(); process != processes_.end();) {
    running += process->has_ended ? 0 : 1;
    // The first may be a master, so a second is taken on however long the captures take.
    if (running > 2 && process->series.dumps().empty() && process->failures == 0 &&
        !process->has_ended && !schedule_.has_time_for_more(now() - began)) {
      records_.note_left_out(process->pid);
      process = processes_.erase(process);
      continue;
    }
    if (!process->has_ended && process->pid != taken && !is_stopping_()) try_to_take(*process);
    ++process;
  }
  schedule_.note_captures(began, now(), std::exchange(longest_pause_, {}), time_to_compare(1));
  update_status(account);
  accounts_.add(std::chrono::duration<double>(began).count(), std::move(account));
}

void Watcher::follow(const ServiceAccount& account) {
  std::vector<std::pair<uint64_t, int>> newcomers;
  for (const ServiceProcess& member : account.processes) {
    const bool is_known = std::ranges::any_of(processes_, [&](const WatchedProcess& process) {
      return process.pid == member.pid && !process.has_ended;
    });
    if (member.is_python() && !is_known) newcomers.emplace_back(member.usage.rss, member.pid);
  }
  std::ranges::sort(newcomers, std::greater());
  const size_t running = std::ranges::count(processes_, false, &WatchedProcess::has_ended);
  const size_t admitted = std::min(newcomers.size(), kMostRunning - running);
  for (size_t at = 0; at < admitted; ++at) processes_.emplace_back(newcomers[at].second, options_);
  for (size_t at = admitted; at < newcomers.size(); ++at)
    records_.note_left_out(newcomers[at].second);
}

// A worker that was killed for its size is the one to report on, so those that grew most stay.
void Watcher::forget_ended() {
  for (WatchedProcess& process : processes_) {
    if (process.has_ended || process.is_running()) continue;
    process.has_ended = true;
    process.series.close_after_end();
  }
  std::ranges::stable_sort(processes_, std::greater(), [](const WatchedProcess& process) {
    return std::tuple(!process.has_ended, interest_of(process));
  });
  for (size_t ended = std::ranges::count(processes_, true, &WatchedProcess::has_ended);
       ended > kMostEnded; --ended) {
    record(processes_.back(), false);
    processes_.back().series.discard();
    processes_.pop_back();
  }
}

void Watcher::take(WatchedProcess& process) {
  renew_memory_budget(options_);
  const Time began = now();
  PostmortemOptions capture{.previews = options_.previews};
  process.observation.observer.prepare_capture(capture);
  LiveDump dump = capture_pid(process.pid, capture);
  longest_pause_ = std::max(longest_pause_, std::chrono::ceil<Time>(dump.paused));
  process.series.add(HeldDump(std::move(dump.compressed), options_.folder));
  process.observation.note_capture(dump.interpreter);
  process.capture_takes = now() - began;
}

// The dumps so far are worth a report, whatever becomes of this one.
void Watcher::try_to_take(WatchedProcess& process) {
  const std::string short_of_memory =
      fmt::format("process {}: too little memory for a capture", process.pid);
  std::string failure;
  try {
    take(process);
  } catch (const Error& error) {
    failure = error.what();
  } catch (const OverBudget&) {
    failure = short_of_memory;
  } catch (const std::bad_alloc&) {
    failure = short_of_memory;
  }
  // Ctrl-C ends the sandbox too.
  if (!failure.empty() && (is_stopping_() || !process.is_running())) return;
  // An interpreter that is still starting cannot be read, so a newcomer gets a second try.
  const bool is_new = process.series.dumps().empty();
  process.failures = failure.empty() ? 0 : process.failures + 1;
  if (process.failures == (is_new ? 2 : 1))
    print_note("a capture failed, but the watch continues: " + failure);
  if (!failure.empty()) last_failure_ = std::move(failure);
}

void Watcher::update_status(const ServiceAccount& account) {
  const bool is_service = account.processes.size() > 1;
  const uint64_t total = is_service ? account.total().pss : account.total().rss;
  if (total == 0) return;
  if (first_total_ == 0) first_total_ = total;
  status_ = fmt::format("capture {}: {} {}", schedule_.rounds(), is_service ? "PSS" : "RSS",
                        format_bytes(total));
  if (total != first_total_)
    status_ +=
        fmt::format(" ({})", format_bytes_change(static_cast<int64_t>(total - first_total_)));
}

void Watcher::record(const WatchedProcess& process, bool is_compared) {
  records_.note_followed(process.pid, process.series.dumps().size(), process.failures > 0,
                         is_compared);
}

// Reading and analysing a dump takes about half as long as capturing it, on a heap of any size.
Watcher::Time Watcher::time_to_compare(size_t more_dumps) const {
  Time time{};
  for (const WatchedProcess& process : processes_) {
    const size_t dumps = process.series.dumps().size() + (process.has_ended ? 0 : more_dumps);
    time += process.capture_takes * static_cast<int>(std::min(dumps, DumpSeries::kMostDumps)) / 2;
  }
  return time;
}

std::vector<WatchedProcess> Watcher::finish() {
  forget_ended();
  for (WatchedProcess& process : processes_) {
    process.series.even_out();
    record(process, true);
  }
  std::erase_if(processes_,
                [](const WatchedProcess& process) { return process.series.dumps().empty(); });
  std::ranges::stable_sort(processes_, {}, interest_of);
  return std::move(processes_);
}

}  // namespace gcdump
