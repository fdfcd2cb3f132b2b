#include "analysis/diff.h"

#include "analysis/parallel.h"
#include "cli/commands.h"
#include "cli/heap_file.h"
#include "cli/reporting.h"
#include "cli/terminal.h"
#include "formats/error.h"

namespace gcdump {

int diff_command(const Options& options) {
  if (options.before == "-" && options.heap == "-") {
    throw UsageError("only one of the two dumps can come from standard input");
  }
  Reporting reporting(options);
  Heap before_heap = open_heap(options.before, options);
  // Loading leaves a core idle at times, which this takes up.
  auto surveying = in_background([&] { return std::make_unique<Survey>(before_heap, 2); });
  Heap after_heap = open_heap(options.heap, options);
  std::optional<Progress> progress(std::in_place, "comparing");
  const Survey after(after_heap, 2);
  const std::unique_ptr<Survey> before = surveying.get();
  Report report = diff(*before, after_heap, after);
  progress.reset();
  return reporting.deliver(std::move(report), after, before.get());
}

}  // namespace gcdump
