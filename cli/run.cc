#include "capture/launch/launch.h"
#include "capture/launch/private_folder.h"
#include "cli/commands.h"
#include "cli/failure.h"
#include "cli/heap_file.h"
#include "cli/reporting.h"
#include "cli/terminal.h"
#include "support/error.h"

namespace gcdump {
namespace {

std::string name_of_program(const std::vector<std::string>& command) {
  for (size_t at = 1; at < command.size(); ++at) {
    if (command[at] == "-c") break;
    if (command[at].ends_with(".py") || command[at - 1] == "-m") return command[at];
  }
  return command[0];
}

}  // namespace

int run_command(const Options& options) {
  if (options.program.empty()) {
    throw UsageError("name the program after --, as in `gcdump run -- python app.py`");
  }
  if (options.dump == "-") {
    throw UsageError("standard output is the program's, so -o needs the name of a file");
  }
  Reporting reporting(options);
  std::optional<PrivateFolder> scratch;
  const std::string dump =
      options.dump.empty() ? (scratch.emplace().path() / "heap.gcdump").string() : options.dump;
  const ProgramEnd end = run_program({.command = options.program,
                                      .dump_path = dump,
                                      .keep_gc = options.keep_gc,
                                      .previews = options.previews});
  if (end.status != 0 || end.signal != 0) reporting.keep_baseline();
  const int status = report_failures(options, [&] {
    if (!end.failure.empty()) throw Error(end.failure);
    auto file = std::make_unique<Input>(Input::open(dump));
    const std::string name = scratch ? name_of_program(options.program) : dump;
    // The open file stays readable, and nothing is left if the analysis is interrupted.
    scratch.reset();
    Heap heap = open_heap([&] { return Input(name, std::move(file)); }, options);
    return reporting.analyze_and_deliver(heap);
  });
  scratch.reset();
  if (end.signal != 0) return end_by_signal(end.signal);
  return end.status != 0 ? end.status : status;
}

}  // namespace gcdump
