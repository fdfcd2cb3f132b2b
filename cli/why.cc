#include "analysis/commands/why.h"

#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "report/dot.h"
#include "report/json.h"
#include "report/text.h"

namespace gcdump {

int why_command(const Options& options) {
  constexpr size_t kUsualLimit = 5;
  OutputFile output(options.output);
  HeapSession session(open_heap(options));
  const WhyReport report = [&] {
    const Progress progress("finding paths");
    return why(session, options.query, options.limit_or(kUsualLimit));
  }();
  print_warnings(report.heap);
  if (options.format == "json") {
    write_json(report, sink_into(output));
  } else if (options.format == "dot") {
    output.write(to_dot(report));
  } else {
    output.write(to_text(report, style_for(output)));
  }
  output.commit();
  return kDone;
}

}  // namespace gcdump
