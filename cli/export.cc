#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "report/heapsnapshot.h"
#include "report/pprof.h"
#include "report/rows.h"
#include "support/error.h"

namespace gcdump {

int export_command(const Options& options) {
  const bool compress = options.output.ends_with(".gcdump") || options.output.ends_with(".zst");
  // An export shows as much of the program as the dump does, so it is as private.
  OutputFile output(options.output, {.compress = compress, .owner_only = true});
  if (options.export_to == "pprof" && output.is_terminal())
    throw UsageError("a pprof profile is not text; write it to a file, as with -o heap.pb.gz");
  Heap heap = open_heap(options);
  std::optional<Progress> progress;
  if (!output.is_terminal()) progress.emplace("exporting");
  const TextSink sink = sink_into(output);
  if (options.export_to == "heapsnapshot") {
    write_heapsnapshot(CollectedHeap(heap, 2), sink);
  } else if (options.export_to == "pprof") {
    HeapSession session(std::move(heap));
    sink(to_pprof(session.heap().header(), profile_by_path(session)));
  } else {
    write_rows(heap, sink);
  }
  output.commit();
  return kDone;
}

}  // namespace gcdump
