#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/reporting.h"

namespace gcdump {

int analyze_command(const Options& options) {
  Reporting reporting(options);
  Request request = reporting.request();
  request.amend_report = [&](Report& report) {
    report.is_of_running_process = options.pid != 0 || pid_named_by(options.heap) != 0;
  };
  return reporting.analyze_and_deliver(open_heap(options), request);
}

}  // namespace gcdump
