#include "cli/common/heap_file.h"

#include <fmt/format.h>

#include <filesystem>

#include "cli/common/dump_folder.h"
#include "cli/common/terminal.h"
#include "formats/foreign.h"
#include "loader/load.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump {
namespace {

Heap open_process(int pid, const Options& options) {
  return open_heap([&] { return walk_pid(pid, postmortem_options(options)); }, options);
}

}  // namespace

int pid_named_by(const std::string& path) {
  std::error_code ignored;
  const uint64_t pid = parse_number(path).value_or(0);
  const bool is_pid = pid <= INT32_MAX && !std::filesystem::is_regular_file(path, ignored);
  return is_pid ? static_cast<int>(pid) : 0;
}

PostmortemOptions postmortem_options(const Options& options) {
  return {.sysroot = options.sysroot, .previews = options.previews, .notify = print_note};
}

Heap open_heap(const std::function<Input()>& open, const Options& options) {
  // Opening a pipe waits for its first bytes.
  Progress progress("reading the heap");
  Input input = open();
  if (is_elf(input.peek(4))) input = walk_core(std::move(input), postmortem_options(options));
  return load_heap(std::move(input),
                   [&](std::optional<double> fraction) { progress.set(fraction); });
}

Heap open_heap(const Options& options) {
  return options.pid != 0 ? open_process(options.pid, options) : open_heap(options.heap, options);
}

Heap open_heap(const std::string& path, const Options& options) {
  if (const int pid = pid_named_by(path)) return open_process(pid, options);
  for (const std::string* output : {&options.output, &options.write_baseline}) {
    refuse_to_overwrite(*output, path);
  }
  const std::string file = is_folder(path) ? DumpFolder(path).last_dump() : path;
  return open_heap([&] { return Input::open(file); }, options);
}

HeapAccess access_to(const Heap& heap, const Options& options) {
  if (!heap.notebook().title.empty()) return {.is_in_notebook = true};
  std::string path = options.later.empty() ? options.heap : options.later.back();
  for (const std::string* written : {&options.folder, &options.dump}) {
    if (path.empty()) path = *written;
  }
  std::error_code ignored;
  std::string words;
  if (const int pid = path.empty() ? options.pid : pid_named_by(path)) {
    words = fmt::format("--pid {}{}", pid, options.previews ? " --previews" : "");
  } else if (path != "-" && (std::filesystem::is_regular_file(path, ignored) || is_folder(path))) {
    // A pipe cannot be read again.
    words = quoted_for_shell(path.starts_with('-') ? "./" + path : path);
    if (!options.sysroot.empty()) words += " --sysroot " + quoted_for_shell(options.sysroot);
  }
  return {words};
}

void refuse_to_overwrite(const std::string& output, const std::string& input) {
  std::error_code ignored;
  if (std::filesystem::equivalent(output, input, ignored)) {
    throw UsageError(
        fmt::format("{}: this is the input; write the output to another file", output));
  }
}

}  // namespace gcdump
