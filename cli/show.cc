#include "analysis/commands/show.h"

#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "report/json.h"
#include "report/object_text.h"

namespace gcdump {

int show_command(const Options& options) {
  constexpr size_t kUsualEntries = 15;
  // Any one of them may be the one that keeps the object alive by mistake.
  constexpr size_t kUsualReferrers = 50;
  OutputFile output(options.output);
  HeapSession session(open_heap(options), HeapSession::Coverage::kEveryLeaf);
  const ObjectReport report = [&] {
    const Progress progress("finding owners");
    return show(session, options.query, options.limit_or(kUsualEntries),
                options.limit_or(kUsualReferrers));
  }();
  print_warnings(report.heap);
  if (options.format == "json") {
    write_json(report, sink_into(output));
  } else {
    output.write(to_text(report, access_to(session.heap(), options), style_for(output)));
  }
  output.commit();
  return kDone;
}

}  // namespace gcdump
