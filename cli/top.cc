#include "analysis/commands/top.h"

#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "report/json.h"
#include "report/text.h"

namespace gcdump {

int top_command(const Options& options) {
  if (options.top_by == "package") return packages_command(options);
  constexpr size_t kUsualLimit = 12;
  // There are as many owners as objects, so "all" stops somewhere.
  constexpr size_t kMostOwners = 1000;
  const size_t limit = options.limit_or(kUsualLimit);
  OutputFile output(options.output);
  HeapSession session(open_heap(options));
  const TopReport report = [&] {
    const Progress progress("finding owners");
    return top(session, std::min(limit, kMostOwners));
  }();
  print_warnings(report.heap);
  if (options.format == "json") {
    write_json(report, sink_into(output));
  } else {
    output.write(to_text(report, style_for(output), limit));
  }
  output.commit();
  return kDone;
}

}  // namespace gcdump
