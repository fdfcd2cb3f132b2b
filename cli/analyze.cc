#include "cli/analyze/folder.h"
#include "cli/analyze/service.h"
#include "cli/commands.h"
#include "cli/common/dump_folder.h"
#include "cli/common/heap_file.h"
#include "support/error.h"

namespace gcdump {

int analyze_command(const Options& options) {
  const int pid = options.pid != 0 ? options.pid : pid_named_by(options.heap);
  if (options.workers && pid == 0)
    throw UsageError(
        "--workers needs a running process, as in `gcdump analyze --workers --pid 1234`");
  Reporting reporting(options);
  if (options.workers) return analyze_service(pid, options, reporting);
  if (pid == 0 && is_folder(options.heap)) return analyze_folder(options, reporting);
  Request request = reporting.request();
  request.amend_report = [&](Report& report) { report.is_of_running_process = pid != 0; };
  return reporting.analyze_and_deliver(open_heap(options), request);
}

}  // namespace gcdump
