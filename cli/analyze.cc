#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/reporting.h"

namespace gcdump {

int analyze_command(const Options& options) {
  Reporting reporting(options);
  Heap heap = open_heap(options);
  return reporting.analyze_and_deliver(heap);
}

}  // namespace gcdump
