#include "cli/watch/watch_report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "analysis/commands/series.h"
#include "cli/common/terminal.h"
#include "loader/load.h"
#include "report/series_text.h"
#include "support/error.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

SeriesResult compare_dumps(const WatchedProcess& process, bool with_charts, Request request) {
  const std::vector<HeldDump>& dumps = process.series.dumps();
  Progress progress(fmt::format("comparing the dumps of process {}", process.pid));
  return diff_series(
      dumps.size(), with_charts,
      [&](size_t at) {
        progress.set(static_cast<double>(at) / static_cast<double>(dumps.size()));
        return SeriesHeap{load_heap(dumps[at].open())};
      },
      std::move(request));
}

int report_on_one_dump(const HeldDump& dump, std::vector<std::string> notes,
                       const AccountSeries& accounts, Reporting& reporting) {
  reporting.keep_baseline("there was only one capture");
  Request request = reporting.request();
  request.amend_report = [&](Report& report) {
    report.heap.caveats.push_back(
        {"there was only one capture, which cannot show growth; three are needed, so watch for at "
         "least 2 min (--for 2m), or give a shorter --every",
         true});
    for (std::string& note : notes) report.heap.caveats.push_back({std::move(note)});
    accounts.add_to(report, {});
  };
  return reporting.analyze_and_deliver(load_heap(dump.open()), request);
}

// Empty if only one process has `least_dumps`.
std::string describe_family(const std::vector<WatchedProcess>& processes, size_t least_dumps) {
  std::vector<int> pids;
  for (const WatchedProcess& process : processes) {
    if (process.series.dumps().size() >= least_dumps) pids.push_back(process.pid);
  }
  if (pids.size() < 2) return "";
  std::ranges::sort(pids);
  return fmt::format("processes {} were watched; the figures are those of {}, which grew most{}",
                     fmt::join(pids, ", "), processes.back().pid,
                     processes.back().has_ended ? ", and has ended" : "");
}

}  // namespace

int report_on_watch(Watcher& watcher, const std::string& ending, const Options& options,
                    Reporting& reporting) {
  if (const Watcher::Time late = watcher.lateness(); late > Watcher::Time{}) {
    print_note(fmt::format(
        "the report will be about {} later than --for, since these heaps take long to read",
        format_duration(std::chrono::duration<double>(late).count())));
  }
  const std::vector<WatchedProcess> processes = watcher.finish();
  if (processes.empty()) {
    throw Error(!watcher.last_failure().empty()
                    ? watcher.last_failure()
                    : "the command ran no Python program for long enough to be captured; for a "
                      "short one, use `gcdump run`");
  }
  renew_memory_budget(options);
  const WatchedProcess& chosen = processes.back();
  const std::vector<HeldDump>& dumps = chosen.series.dumps();
  // Two dumps of a new worker mostly show it warming up, so they count only if no process has more.
  const size_t least_dumps = std::min<size_t>(dumps.size(), 3);
  std::vector<std::string> notes = {ending, describe_family(processes, least_dumps)};
  std::erase(notes, "");
  if (chosen.failures > 0) notes.push_back("the last capture failed: " + watcher.last_failure());
  if (dumps.size() == 1)
    return report_on_one_dump(dumps[0], std::move(notes), watcher.accounts(), reporting);
  const UncomparedProcesses uncompared = watcher.records().uncompared(least_dumps);
  std::ranges::move(notes_on(uncompared), std::back_inserter(notes));

  // The chosen one's heaps come last, since the report may draw on them.
  Request request = reporting.request();
  std::vector<int> compared = {chosen.pid};
  for (const WatchedProcess& process : processes) {
    if (&process == &chosen || process.series.dumps().size() < least_dumps) continue;
    compared.push_back(process.pid);
    request.others.push_back(
        {compare_dumps(process, false, {}).report, process.has_ended == chosen.has_ended
                                                       ? OtherProcess::Role::kWatched
                                                       : OtherProcess::Role::kWatchedAtOtherTime});
  }
  request.amend_report = [&](Report& report) {
    report.uncompared = uncompared;
    report.is_of_running_process = true;
    watcher.accounts().add_to(report, compared);
    if (!report.series) return;
    report.series->notes = notes;
    // An idle master says nothing about the workers that were missed.
    report.series->was_idle &= uncompared.empty();
  };
  return reporting.deliver(compare_dumps(chosen, reporting.wants_charts(), std::move(request)));
}

}  // namespace gcdump
