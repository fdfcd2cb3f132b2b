// The side of `gcdump run` that lives outside the program; gcdump/_dump_at_exit.py is the other.
// Settings go in through the environment. The outcome comes back in a status file, which is absent
// until Python has started, then empty, and at last holds "ok" or what went wrong.
#include "capture/launch/launch.h"

#include <fmt/format.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>

#include "capture/launch/private_folder.h"
#include "capture/launch/process.h"
#include "capture/launch/python_command.h"
#include "support/error.h"
#include "support/output_file.h"
#include "support/text.h"

namespace gcdump {
namespace {

namespace fs = std::filesystem;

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

Environment settings(const LaunchOptions& options, const fs::path& boot, const fs::path& status) {
  Environment added = {{"PYTHONPATH", boot.string()},
                       {"GCDUMP_RUN_STATUS", status.string()},
                       {"GCDUMP_RUN_DUMP", fs::absolute(options.dump_path).string()},
                       {"GCDUMP_RUN_FLAGS", fmt::format("{} {}", options.keep_gc ? "keep-gc" : "",
                                                        options.previews ? "previews" : "")}};
  if (const char* own = std::getenv("PYTHONPATH")) {
    added["GCDUMP_RUN_PYTHONPATH"] = own;
    if (*own) added["PYTHONPATH"] += kPathListSeparator + std::string(own);
  }
  return added;
}

std::string why_no_dump(const ProgramEnd& end, const fs::path& status) {
  std::ifstream file(status, std::ios::binary);
  const std::string outcome(std::istreambuf_iterator<char>(file), {});
  if (outcome == "ok") return "";
  if (!outcome.empty()) return printable(outcome);
  if (end.signal) {
    return fmt::format(
        "signal {} ({}) ended the program before it could dump; to dump a running program, use "
        "gcdump.dump_on_signal() or `gcdump capture --pid`",
        end.signal, signal_name(end.signal));
  }
  if (!file.is_open()) {
    return "the command ran no Python program, hid it behind -I, -E or -S, or replaced PYTHONPATH, "
           "which holds gcdump's hook; name the interpreter and set the path first, as in: "
           "PYTHONPATH=src gcdump run -- python app.py. For a program that embeds Python, use "
           "`gcdump capture --pid`";
  }
  return "the program skipped its exit handlers, as os._exit() and os.exec*() do; call "
         "gcdump.dump() before that";
}

}  // namespace

ProgramEnd run_program(const LaunchOptions& options) {
  const fs::path boot = find_boot_folder();
  const auto command = hooked_command(options.command, boot);
  check_writable(options.dump_path);
  const PrivateFolder folder;
  const fs::path status = folder.path() / "status";
  ProgramEnd end = run_in_foreground(command, settings(options, boot, status));
  end.failure = why_no_dump(end, status);
  return end;
}

}  // namespace gcdump
