#include "analysis/diff.h"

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
  Heap after_heap = open_heap(options.heap, options);
  std::optional<Progress> progress(std::in_place, "comparing");
  const Survey before(before_heap, 2);
  const Survey after(after_heap, 2);
  Report report = diff(before, after_heap, after);
  progress.reset();
  return reporting.deliver(std::move(report), after, &before);
}

}  // namespace gcdump
