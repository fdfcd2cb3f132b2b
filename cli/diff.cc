#include "analysis/commands/diff.h"

#include "analysis/liveness/in_halves.h"
#include "cli/commands.h"
#include "cli/heap_file.h"
#include "cli/reporting.h"
#include "cli/terminal.h"
#include "support/error.h"

namespace gcdump {

int diff_command(const Options& options) {
  if (options.before == "-" && options.heap == "-") {
    throw UsageError("only one of the two dumps can come from standard input");
  }
  Reporting reporting(options);
  Heap before_heap = open_heap(options.before, options);
  std::optional<CollectedHeap> before_survey;
  // Loading leaves a core idle at times, which this takes up.
  auto mapping = in_background([&] { return PathPatterns(before_survey.emplace(before_heap, 2)); });
  Heap after_heap = open_heap(options);
  std::optional<Progress> progress(std::in_place, "comparing");
  const CollectedHeap collected(after_heap, 2);
  const PathPatterns after(collected);
  const PathPatterns before = mapping.get();
  Report report = diff(before, after_heap, after);
  progress.reset();
  return reporting.deliver(std::move(report), collected, [&](const Report& done) {
    return chart_heap(before, after, done.comparison->types);
  });
}

}  // namespace gcdump
