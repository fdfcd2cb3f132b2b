// The side of `gcdump run` that lives outside the program; python/gcdump/_run/ is the other.
// Settings go in through the environment, and the outcome comes back through the run's folder.
#include "capture/launch/launch.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <set>

#include "capture/launch/descendants.h"
#include "capture/launch/process.h"
#include "capture/launch/python_command.h"
#include "support/error.h"
#include "support/output_file.h"
#include "support/text.h"

namespace gcdump {
namespace {

namespace fs = std::filesystem;

constexpr int kKillSignal = 9;  // which the kernel sends when memory runs out

fs::path find_boot_folder() {
  const fs::path home = own_executable().parent_path();
  // The package lies beside the executable, but a wheel has the executable in the package.
  for (const fs::path& package : {home / "python" / "gcdump", home.parent_path()}) {
    std::error_code ignored;
    const fs::path runner = fs::canonical(package / "_boot" / "runner.py", ignored);
    if (!runner.empty()) return runner.parent_path();
  }
  throw Error(fmt::format("{}: gcdump's Python package is missing; install gcdump again",
                          printable((home / "python" / "gcdump").string())));
}

// A long run should not end in the news that its dump has nowhere to go.
void check_writable(const fs::path& dump) {
  std::error_code ignored;
  if (!fs::is_other(dump, ignored)) const OutputFile never_committed(dump.string());
}

std::string flags_of(const LaunchOptions& options) {
  std::string flags;
  for (const auto& [is_set, name] : {std::pair{options.keep_gc, "keep-gc "},
                                     {options.previews, "previews "},
                                     {options.peak, "peak "},
                                     {options.workers, "workers "},
                                     {options.trace, "trace "}}) {
    if (is_set) flags += name;
  }
  return flags + " ";  // Windows has no empty variables
}

Environment settings(const LaunchOptions& options, const fs::path& boot, const RunFolder& folder,
                     const fs::path& dump) {
  Environment added = {{"PYTHONPATH", boot.string()},
                       {"GCDUMP_RUN_FOLDER", folder.path().string()},
                       {"GCDUMP_RUN_LAUNCHER", std::to_string(own_pid())},
                       {"GCDUMP_RUN_DUMP", dump.string()},
                       {"GCDUMP_RUN_FLAGS", flags_of(options)}};
  if (const char* own = std::getenv("PYTHONPATH")) {
    added["GCDUMP_RUN_PYTHONPATH"] = own;
    if (*own) added["PYTHONPATH"] += kPathListSeparator + std::string(own);
  }
  return added;
}

std::string lack_of_keeper(const ProcessRecord& process) {
  if (process.why_no_keeper.empty()) return "";
  return fmt::format(" (taking a dump after this kind of exit needs a helper process, but {})",
                     process.why_no_keeper);
}

std::string advice_on_lack_of_memory(const ProcessRecord& first, const LaunchOptions& options) {
  std::string advice;
  if (first.has_keeper() && !options.peak)
    advice += ". If memory ran out, `gcdump run --peak` can capture the heap before that happens";
  if (first.pid != 0 && !options.keep_gc)
    advice +=
        ". gcdump had turned automatic collection off, so garbage piled up; --keep-gc leaves it on";
  return advice;
}

std::string why_no_dump(const ProcessRecord& first, const ProgramEnd& end,
                        const LaunchOptions& options) {
  if (!first.failure.empty()) return first.failure;
  if (first.replaced) {
    return "the program replaced itself with os.exec*(); call gcdump.dump() before that, or add "
           "--workers if the new program is also Python";
  }
  if (end.signal) {
    return fmt::format(
        "signal {} ({}) ended the program before it could dump{}; to dump a running program, use "
        "gcdump.dump_on_signal() or `gcdump capture --pid`{}",
        end.signal, signal_name(end.signal), lack_of_keeper(first),
        end.signal == kKillSignal ? advice_on_lack_of_memory(first, options) : "");
  }
  if (first.pid == 0) {
    return "gcdump's hook was not loaded: the command ran no Python program, started Python "
           "indirectly with -I, -E or -S, or replaced PYTHONPATH. Run the interpreter directly and "
           "set the path before gcdump, as in: PYTHONPATH=src gcdump run -- python app.py. For a "
           "program that embeds Python, use `gcdump capture --pid`";
  }
  if (first.has_keeper()) return "the process that takes the dump (gcdump-keeper) was killed";
  return "the program skipped its exit handlers, as os._exit() and os.exec*() do" +
         lack_of_keeper(first) + "; call gcdump.dump() before that";
}

size_t count_left_out(const RunOutcome& outcome, std::set<int> seen) {
  seen.insert(outcome.first.left_out.begin(), outcome.first.left_out.end());
  seen.erase(outcome.first.pid);
  for (const ProcessRecord& worker : outcome.workers) seen.erase(worker.pid);
  return seen.size();
}

// What has called exec is gone. If it went on as Python, that has a record of its own.
void follow_execs(RunOutcome& outcome) {
  std::vector<ProcessRecord>& workers = outcome.workers;
  std::erase_if(workers, [](const ProcessRecord& worker) { return worker.replaced; });
  const auto heir = std::ranges::find(workers, outcome.first.pid, &ProcessRecord::pid);
  if (heir == workers.end() || (outcome.first.last && !outcome.first.replaced)) return;
  outcome.first = std::move(*heir);
  workers.erase(heir);
}

}  // namespace

RunOutcome run_program(const LaunchOptions& options, RunFolder& folder) {
  const fs::path boot = find_boot_folder();
  const auto command = hooked_command(options.command, boot);
  if (!options.dump_path.empty()) check_writable(options.dump_path);
  // Only an interpreter without a keeper writes there itself. With --peak, which dump is wanted
  // shows only at the end.
  const bool direct = !options.dump_path.empty() && !options.peak;
  const fs::path dump = direct ? fs::absolute(options.dump_path) : folder.path() / "first.0";

  Descendants descendants;
  LargestAccount largest;
  const auto look = [&](int pid) {
    if (options.workers) largest.look(pid);
    return descendants.look(pid);
  };
  const Vigil vigil{.look = look,
                    .has_settled = [&] { return folder.has_settled(); },
                    .wind_up = [&] { folder.remove_on_signal(); }};
  RunOutcome outcome{
      .end = run_in_foreground(command, settings(options, boot, folder, dump), vigil),
      .first = folder.read_first(dump),
      .workers = folder.read_workers(),
      .largest = largest.account()};
  std::vector<int> interpreters(descendants.interpreters().begin(),
                                descendants.interpreters().end());
  interpreters.push_back(outcome.first.pid);
  for (const ProcessRecord& worker : outcome.workers) interpreters.push_back(worker.pid);
  outcome.largest.assign_roles(interpreters);
  outcome.left_out = count_left_out(outcome, descendants.interpreters());
  follow_execs(outcome);
  if (!outcome.first.last) outcome.first.failure = why_no_dump(outcome.first, outcome.end, options);
  for (ProcessRecord& worker : outcome.workers) {
    if (!worker.last && worker.failure.empty())
      worker.failure = "it was killed, or is still running" + lack_of_keeper(worker);
  }
  return outcome;
}

}  // namespace gcdump
