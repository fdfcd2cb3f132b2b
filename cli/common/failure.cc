#include "cli/common/failure.h"

#include <fmt/format.h>

#include <csignal>

#include "capture/launch/private_folder.h"
#include "cli/common/terminal.h"
#include "support/containers/pages.h"
#include "support/error.h"
#include "support/output_file.h"
#include "support/quantity.h"

#ifndef _WIN32
#include <sys/resource.h>
#endif

namespace gcdump {
namespace {

void on_fatal_signal(int signal) {
  OutputFile::discard_unfinished();
  PrivateFolder::discard();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

// A signal that was ignored stays so, for nohup and for the program that `run` starts.
void handle(int signal, void (*handler)(int)) {
  if (std::signal(signal, handler) == SIG_IGN) std::signal(signal, SIG_IGN);
}

std::string subject(const Options& options) {
  if (options.pid != 0) return fmt::format("pid {}", options.pid);
  if (!options.later.empty()) return fmt::format("{} to {}", options.before, options.later.back());
  if (!options.before.empty()) return fmt::format("{} and {}", options.before, options.heap);
  return options.heap.empty() ? "the program's heap" : options.heap;
}

}  // namespace

int report_failures(const Options& options, const std::function<int()>& work) {
  try {
    return work();
  } catch (const UsageError& error) {
    print_error(error.what());
    return kWrongUsage;
  } catch (const OverBudget& over) {
    print_error(
        fmt::format("{}: needs more memory than the budget of {}; raise it with --max-memory",
                    subject(options), format_bytes(over.budget)));
  } catch (const std::bad_alloc&) {
    print_error(
        fmt::format("{}: out of memory; allow about 100 bytes for each object", subject(options)));
  } catch (const std::exception& error) {
    print_error(error.what());
  }
  return kBadInput;
}

void clean_up_on_signals() {
  for (const int signal : {SIGINT, SIGTERM}) handle(signal, on_fatal_signal);
#ifndef _WIN32
  for (const int signal : {SIGHUP, SIGPIPE, SIGQUIT, SIGXCPU}) handle(signal, on_fatal_signal);
  // Past a limit on file size, the write should fail rather than the process.
  handle(SIGXFSZ, [](int) {});
#endif
}

int end_by_signal(int signal) {
#ifndef _WIN32
  // A core file of gcdump's own would overwrite the program's.
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
#endif
  on_fatal_signal(signal);
  return 128 + signal;
}

}  // namespace gcdump
