#include "analysis/commands/threads.h"

#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "report/json.h"
#include "report/threads_text.h"

namespace gcdump {

int threads_command(const Options& options) {
  OutputFile output(options.output);
  HeapSession session(open_heap(options));
  const ThreadsReport report = [&] {
    const Progress progress("weighing frames");
    return list_stacks(session);
  }();
  print_warnings(report.heap);
  if (options.format == "json") {
    write_json(report, sink_into(output));
  } else {
    output.write(to_text(report, style_for(output), options.limit_or(SIZE_MAX)));
  }
  output.commit();
  return kDone;
}

}  // namespace gcdump
