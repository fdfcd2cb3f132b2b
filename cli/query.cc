#include "analysis/query/query.h"

#include "cli/commands.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "report/query_rows.h"

namespace gcdump {

int query_command(const Options& options) {
  constexpr size_t kMostRowsInTerminal = 200;
  using Format = QueryRows::Format;
  const Format format = options.format == "json"  ? Format::kJson
                        : options.format == "csv" ? Format::kCsv
                                                  : Format::kTable;
  Query query(options.query);
  OutputFile output(options.output);
  const size_t limit = options.limit_or(
      format == Format::kTable && output.is_terminal() ? kMostRowsInTerminal : SIZE_MAX);
  HeapSession session(open_heap(options), HeapSession::Coverage::kEveryLeaf);
  QueryRows rows(format, query.columns());
  bool is_cut_short = false;
  {
    const Progress progress("running the query");
    query.run(session, [&](std::span<const SqlValue> row) {
      is_cut_short = rows.size() == limit;
      if (!is_cut_short) rows.add(row);
      return !is_cut_short;
    });
  }
  print_warnings(session.facts());
  // The output has only rows, so this is the one place to say that some are missing.
  for (const Caveat& caveat : session.facts().caveats) {
    if (caveat.partial) print_note("the dump is partial: " + caveat.text);
  }
  rows.write(is_cut_short, style_for(output), sink_into(output));
  output.commit();
  return kDone;
}

}  // namespace gcdump
