#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "report/heapsnapshot.h"
#include "report/rows.h"

namespace gcdump {

int export_command(const Options& options) {
  const bool compress = options.output.ends_with(".gcdump") || options.output.ends_with(".zst");
  // An export shows as much of the program as the dump does, so it is as private.
  OutputFile output(options.output, {.compress = compress, .owner_only = true});
  Heap heap = open_heap(options);
  std::optional<Progress> progress;
  if (!output.is_terminal()) progress.emplace("exporting");
  const TextSink sink = sink_into(output);
  if (options.export_to == "heapsnapshot") {
    write_heapsnapshot(CollectedHeap(heap, 2), sink);
  } else {
    write_rows(heap, sink);
  }
  output.commit();
  return kDone;
}

}  // namespace gcdump
