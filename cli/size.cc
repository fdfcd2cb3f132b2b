// The commands for a program that is too big: `savings`, `gc` and `top --by package`.

#include "analysis/commands/collection_cost.h"
#include "analysis/commands/package_costs.h"
#include "analysis/savings/savings.h"
#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "report/json.h"
#include "report/size_text.h"
#include "report/text.h"

namespace gcdump {
namespace {

int report_on_size(const Options& options, const char* activity, size_t usual_limit,
                   SizeReport (*measure)(HeapSession&)) {
  OutputFile output(options.output);
  HeapSession session(open_heap(options));
  const SizeReport report = [&] {
    const Progress progress(activity);
    session.start_collecting();
    return measure(session);
  }();
  print_warnings(session.facts());
  if (options.format == "json") {
    write_json(session.facts(), report, sink_into(output));
  } else {
    const Style style = style_for(output);
    output.write(heap_text(session.facts(), style) +
                 size_text(report, style, options.limit_or(usual_limit)));
  }
  output.commit();
  return kDone;
}

}  // namespace

int savings_command(const Options& options) {
  return report_on_size(options, "looking for savings", 10, [](HeapSession& session) {
    return SizeReport{.savings = find_savings(session)};
  });
}

int packages_command(const Options& options) {
  return report_on_size(options, "weighing packages", 20, [](HeapSession& session) {
    return SizeReport{.packages = cost_by_package(session)};
  });
}

int gc_command(const Options& options) {
  return report_on_size(options, "collecting", 10, [](HeapSession& session) {
    return SizeReport{.collection = estimate_collection(session)};
  });
}

}  // namespace gcdump
