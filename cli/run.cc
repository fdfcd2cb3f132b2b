#include <fmt/format.h>

#include <algorithm>

#include "analysis/liveness/interruption.h"
#include "capture/launch/launch.h"
#include "cli/commands.h"
#include "cli/common/failure.h"
#include "cli/common/heap_file.h"
#include "cli/common/reporting.h"
#include "cli/common/terminal.h"
#include "cli/run_dumps.h"
#include "support/error.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

using Moment = TakenDump::Moment;

std::string name_of_program(const std::vector<std::string>& command) {
  for (size_t at = 1; at < command.size(); ++at) {
    if (command[at] == "-c") break;
    if (command[at].ends_with(".py") || command[at - 1] == "-m") return command[at];
  }
  return command[0];
}

std::string count_processes(size_t count) {
  return fmt::format("{} Python {}", format_count(count), count == 1 ? "process" : "processes");
}

// From the dumps of a run to its one report.
class RunReport {
 public:
  RunReport(const Options& options, const RunOutcome& outcome, Reporting& reporting)
      : options_(options), outcome_(outcome), reporting_(reporting) {}

  int deliver(std::optional<RunFolder>& folder) {
    const ProcessRecord& first = outcome_.first;
    if (!first.has_dump()) throw Error(first.failure);
    const TakenDump dump = choose_dump(first, options_);
    keep_dump(dump, options_.dump);
    // One heap at a time is in memory. The program's comes last, since the report may draw on it.
    Request request = request_for(first, dump);
    request.others = analyze_workers(dump);
    const Service service{outcome_.largest, Service::Moment::kLargest};
    if (service.account.processes.size() > 1) request.service = &service;
    auto file = std::make_unique<Input>(Input::open(dump.path.string()));
    // The open file stays readable, and nothing is left if the analysis is killed.
    folder.reset();
    const std::string name =
        options_.dump.empty() ? name_of_program(options_.program) : options_.dump;
    Heap heap = open_heap([&] { return Input(name, std::move(file)); }, options_);
    request.amend_heap = [&, amend = request.amend_heap](HeapFacts& facts) {
      amend(facts);
      note_moment(dump, facts);
    };
    request.amend_report = [&](Report& report) {
      note_workers(report);
      note_garbage_pile(report);
    };
    return reporting_.analyze_and_deliver(std::move(heap), request);
  }

 private:
  std::vector<OtherProcess> analyze_workers(const TakenDump& of_program) const {
    std::vector<OtherProcess> reports;
    std::optional<ParentObjects> program;
    for (const ProcessRecord& worker : outcome_.workers) {
      if (!worker.has_dump()) continue;
      if (worker.is_fork && !program)
        program.emplace(open_heap([&] { return Input::open(of_program.path.string()); }, options_));
      const TakenDump dump = choose_dump(worker, options_);
      keep_worker_dump(dump, options_.dump, worker.pid);
      auto file = std::make_unique<Input>(Input::open(dump.path.string()));
      Heap heap = open_heap(
          [&] { return Input(fmt::format("pid {}", worker.pid), std::move(file)); }, options_);
      name_main_module(heap);
      Request request = request_for(worker, dump);
      std::optional<Inheritance> inherited;
      if (worker.is_fork && program) request.inherited = &inherited.emplace(*program, heap);
      reports.push_back(
          {reporting_.analyze_only(std::move(heap), std::move(request)),
           worker.is_fork ? OtherProcess::Role::kForkedWorker : OtherProcess::Role::kWorker});
    }
    return reports;
  }

  Request request_for(const ProcessRecord& process, const TakenDump& dump) const {
    Request request = reporting_.request();
    request.is_interrupted = dump.moment != Moment::kExit;
    request.amend_heap = [this, &process, &dump](HeapFacts& heap) {
      if (dump.moment != Moment::kExit) excuse_interruption(heap);
      note_early_dump(process, dump, heap);
      if (options_.peak && process.has_keeper()) note_peak(process, dump, heap);
    };
    return request;
  }

  void note_moment(const TakenDump& dump, HeapFacts& heap) const {
    const ProcessRecord& first = outcome_.first;
    const auto note = [&](std::string text) { heap.caveats.push_back({std::move(text)}); };
    if (heap.peak) {
      note("the dump was taken " + describe_peak(heap));
      const bool is_far_below = heap.peak->rss < heap.peak->highest_rss / 4 * 3;
      if (!first.missed.empty() && (is_far_below || first.peaks.empty()))
        note("a capture nearer the peak failed: " + first.missed);
    } else if (options_.peak) {
      heap.warnings.push_back(fmt::format(
          "--peak needs a second process that shares the program's memory, but {}, so this is the "
          "heap at the end; call gcdump.dump() where it is largest",
          first.why_no_keeper));
    }
    const int signal = outcome_.end.signal;
    if (dump.moment == Moment::kRunning) {
      note("the interpreter has outlived the command, and was dumped as it ran");
    } else if (dump.moment == Moment::kDeath && signal == 0) {
      note("the program skipped its exit handlers, as os._exit() does; this is the heap it left");
    } else if (dump.moment == Moment::kDeath) {
      note(fmt::format("signal {} ({}) ended the program; this is the heap it left", signal,
                       signal_name(signal)));
    }
  }

  // The sizes above it would otherwise read as those of an ordinary run.
  void note_garbage_pile(Report& report) const {
    constexpr uint64_t kLeastPile = uint64_t{1} << 20;
    const std::optional<CollectorState>& collector = report.heap.header.gc;
    if (options_.keep_gc || (collector && collector->enabled) || report.garbage.bytes < kLeastPile)
      return;
    std::vector<Caveat>& caveats = report.heap.caveats;
    caveats.insert(
        caveats.begin(),
        {fmt::format("gcdump turned automatic collection off to find every cycle, so {} "
                     "of garbage piled up; add --keep-gc to see the program's usual size",
                     format_bytes(report.garbage.bytes))});
  }

  void note_workers(Report& report) const {
    HeapFacts& heap = report.heap;
    if (!report.processes.empty())
      heap.name += " and " + format_count(report.processes.size() - 1, "worker");
    if (outcome_.left_out > 0) {
      heap.warnings.push_back(fmt::format(
          options_.workers
              ? fmt::runtime("the report leaves out {} that did not load gcdump's hook, as under "
                             "-I, -E or -S, or with another PYTHONPATH")
              : fmt::runtime("the report leaves out {} that the program started; add --workers"),
          count_processes(outcome_.left_out)));
    }
    const auto is_lost = [](const ProcessRecord& worker) { return !worker.has_dump(); };
    const auto lost = std::ranges::find_if(outcome_.workers, is_lost);
    if (lost != outcome_.workers.end()) {
      const size_t count = std::ranges::count_if(outcome_.workers, is_lost);
      heap.caveats.push_back({fmt::format("there is no dump of {}; pid {}: {}",
                                          format_count(count, "worker"), lost->pid, lost->failure),
                              true});
    }
    const auto is_unkept = [](const ProcessRecord& worker) {
      return worker.last && !worker.has_keeper();
    };
    const auto unkept = std::ranges::find_if(outcome_.workers, is_unkept);
    if (options_.peak && outcome_.first.has_keeper() && unkept != outcome_.workers.end()) {
      heap.warnings.push_back(fmt::format(
          "worker {} was taken at its end; --peak needs a second process beside it, but {}",
          unkept->pid, unkept->why_no_keeper));
    }
    const auto largest = std::ranges::max_element(
        report.processes, {}, [](const HeapFacts& each) { return each.peak ? each.peak->rss : 0; });
    if (largest != report.processes.begin()) {
      heap.caveats.push_back(
          {fmt::format("each worker was taken at its own peak; the largest, pid {}, {}",
                       largest->header.pid, describe_peak(*largest))});
    }
  }

  const Options& options_;
  const RunOutcome& outcome_;
  Reporting& reporting_;
};

}  // namespace

int run_command(const Options& options) {
  if (options.program.empty()) {
    throw UsageError("name the program after --, as in `gcdump run -- python app.py`");
  }
  if (options.dump == "-") {
    throw UsageError("standard output is the program's, so -o needs the name of a file");
  }
  if (names_a_report(options.dump, options))
    print_note(fmt::format("warning: -o {} will be the dump; --report names the report's file",
                           options.dump));
  Reporting reporting(options);
  std::optional<RunFolder> folder(std::in_place, options.dump);
  const RunOutcome outcome = run_program({.command = options.program,
                                          .dump_path = options.dump,
                                          .keep_gc = options.keep_gc,
                                          .previews = options.previews,
                                          .peak = options.peak,
                                          .workers = options.workers,
                                          .trace = options.trace},
                                         *folder);
  const ProgramEnd& end = outcome.end;
  if (end.status != 0 || end.signal != 0) reporting.keep_baseline();
  const int status = report_failures(
      options, [&] { return RunReport(options, outcome, reporting).deliver(folder); });
  folder.reset();
  if (end.signal != 0) return end_by_signal(end.signal);
  return end.status != 0 ? end.status : status;
}

}  // namespace gcdump
