#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/reporting.h"

namespace gcdump {

int analyze_command(const Options& options) {
  Reporting reporting(options);
  return reporting.analyze_and_deliver(open_heap(options), reporting.request());
}

}  // namespace gcdump
