#include <fmt/format.h>

#include <atomic>
#include <csignal>
#include <filesystem>
#include <functional>
#include <thread>
#include <utility>

#include "capture/launch/process.h"
#include "capture/postmortem/postmortem.h"
#include "cli/commands.h"
#include "cli/common/failure.h"
#include "cli/common/terminal.h"
#include "cli/watch/watch_report.h"
#include "support/error.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

using namespace std::chrono_literals;

constexpr Watcher::Time kPollInterval = 20ms;

std::atomic<bool> stop_is_asked = false;

// While this lives, Ctrl-C and SIGTERM ask for the report. Some senders, such as timeout, send two.
class StopRequests {
 public:
  StopRequests() {
    for (const int signal : {SIGINT, SIGTERM}) {
      if (std::signal(signal, on_request) == SIG_IGN) std::signal(signal, SIG_IGN);
    }
  }
  StopRequests(const StopRequests&) = delete;
  StopRequests& operator=(const StopRequests&) = delete;
  ~StopRequests() { clean_up_on_signals(); }

 private:
  static void on_request(int /*signal*/) { stop_is_asked = true; }
};

void announce(const std::string& subject, const Options& options) {
  print_note(fmt::format(
      "watching {}{}; press Ctrl-C to get the report{}", subject,
      options.length ? " for " + format_duration(static_cast<double>(*options.length) / 1e3) : "",
      options.length ? " sooner" : ""));
}

// Gives a note on how it ended, if that is news.
std::string watch_process(Watcher& watcher, const Options& options) {
  const WatchedProcess target(options.pid, options);
  const StopRequests requests;
  try {
    const Progress progress("capturing");
    watcher.begin_with(target.pid);
  } catch (const Error&) {
    if (stop_is_asked) end_by_signal(SIGINT);
    throw;
  }
  announce(fmt::format("process {}", target.pid), options);
  const auto goes_on = [&] { return !stop_is_asked && !watcher.is_over() && target.is_running(); };
  while (goes_on()) {
    Progress progress(watcher.status());
    const auto wait = static_cast<double>(watcher.until_next().count());
    for (Watcher::Time left; (left = watcher.until_next()) > 0ms && goes_on();) {
      progress.set(1 - static_cast<double>(left.count()) / wait);
      if (!watcher.observe())
        std::this_thread::sleep_for(std::min(watcher.time_to_spare(), kPollInterval));
    }
    progress.set(std::nullopt);
    if (goes_on()) watcher.capture(target.pid);
  }
  if (!target.is_running()) return fmt::format("process {} ended while it was watched", target.pid);
  // So that the last capture runs, and a second Ctrl-C skips it.
  stop_is_asked = false;
  const Progress progress("capturing");
  watcher.capture_once_more(target.pid);
  return "";
}

// Runs a program, and ends it at --for.
class ProgramSupervisor {
 public:
  // `report` is called if the program is slow to end at --for, so that the report is not late.
  ProgramSupervisor(Watcher& watcher, const Options& options, std::function<void()> report)
      : watcher_(watcher), options_(options), report_(std::move(report)) {}

  ProgramEnd run() {
    const ProgramEnd end = run_in_foreground(options_.program, {},
                                             {.look = [this](int pid) { return look(pid); },
                                              .has_settled = [] { return true; },
                                              .wind_up = [] {},
                                              .note_signal =
                                                  [this](int signal) {
                                                    interrupted_ |= signal == SIGINT;
                                                    if (signal == SIGINT || signal == SIGTERM)
                                                      stop_is_asked = true;
                                                  }});
    // Either is the usual end of a watch, and no failure of the program.
    return interrupted_ || terminated_at_ ? ProgramEnd{} : end;
  }

 private:
  Watcher::Time look(int pid) {
    constexpr auto kGrace = 30s;
    constexpr auto kPatience = 2s;
    if (!std::exchange(announced_, true)) announce(fmt::format("process {}", pid), options_);
    if (terminated_at_) {
      if (report_ && watcher_.now() > *terminated_at_ + kPatience) {
        print_note(
            fmt::format("process {} is still running; it gets SIGKILL {} s after the SIGTERM", pid,
                        kGrace.count()));
        std::exchange(report_, nullptr)();
      }
      if (watcher_.now() > *terminated_at_ + kGrace) end_process(pid, false);
    } else if (watcher_.is_over()) {
      watcher_.capture_once_more(pid);
      end_process(pid, true);
      terminated_at_ = watcher_.now();
    } else if (stop_is_asked) {
      if (++polls_since_stop_ == kPatience / kPollInterval)
        print_note(fmt::format("the report will follow when process {} has ended", pid));
    } else if (watcher_.until_next() <= 0ms) {
      watcher_.capture(pid);
      // A bar would be torn by the program's own output.
      print_progress(watcher_.status());
    } else {
      return watcher_.observe() ? 0ms : std::min(watcher_.time_to_spare(), kPollInterval);
    }
    return kPollInterval;
  }

  Watcher& watcher_;
  const Options& options_;
  std::function<void()> report_;
  bool announced_ = false;
  bool interrupted_ = false;
  int64_t polls_since_stop_ = 0;
  std::optional<Watcher::Time> terminated_at_;
};

std::string describe_end(const ProgramEnd& end) {
  constexpr int kKill = 9;
  if (end.signal == 0)
    return end.status == 0 ? "" : fmt::format("the program exited with status {}", end.status);
  return fmt::format("signal {} ({}) ended the program{}", end.signal, signal_name(end.signal),
                     end.signal == kKill ? ", as the kernel does when memory runs out" : "");
}

// A long watch should not end in the news that its dumps have nowhere to go.
void prepare_folder(const std::string& folder) {
  if (folder.empty()) return;
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (!std::filesystem::is_directory(folder)) {
    throw Error(
        fmt::format("{}: cannot be the folder for the dumps: {}; --report names the report's file",
                    folder, error.message()));
  }
  const OutputFile never_committed((std::filesystem::path(folder) / "dumps").string());
}

}  // namespace

int watch_command(const Options& options) {
  if ((options.pid != 0) == !options.program.empty()) {
    throw UsageError(
        "watch needs either --pid PID, or a program, as in `gcdump watch -- python app.py`");
  }
  if (options.pid == 0 && parse_number(options.program[0]))
    throw UsageError(fmt::format("to watch a process: gcdump watch --pid {}", options.program[0]));
  if (options.folder == "-") throw UsageError("-o needs the name of a folder");
  if (names_a_report(options.folder, options))
    throw UsageError(
        fmt::format("-o is the folder for the dumps; for the report: --report {}", options.folder));
  if (options.every && options.length && *options.length < *options.every)
    throw UsageError(
        "--for is shorter than --every, so there would not be two captures to compare");
  // A build that reads no processes refuses here, before a program is started.
  find_python_family(own_pid());
  prepare_folder(options.folder);
  Reporting reporting(options);
  Watcher watcher(options, [] { return stop_is_asked.load(); });
  if (options.pid != 0) {
    const std::string ending = watch_process(watcher, options);
    return report_on_watch(watcher, ending, options, reporting);
  }
  std::optional<int> status;
  const auto report = [&](const std::string& ending) {
    status = report_failures(options,
                             [&] { return report_on_watch(watcher, ending, options, reporting); });
  };
  const ProgramEnd end = ProgramSupervisor(watcher, options, [&] { report(""); }).run();
  if (end.status != 0 || end.signal != 0) reporting.keep_baseline();
  if (!status) report(describe_end(end));
  if (end.signal != 0) return end_by_signal(end.signal);
  return end.status != 0 ? end.status : status.value_or(kDone);
}

}  // namespace gcdump
