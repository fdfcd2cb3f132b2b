#include "cli/commands.h"
#include "support/error.h"

#ifndef _WIN32
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "cli/explore/explorer.h"
#include "cli/explore/screen.h"
#endif

namespace gcdump {

#ifdef _WIN32
int explore_command(const Options&) {
  throw UsageError("explore does not work on Windows; use `gcdump show`, or run it in WSL");
}
#else
int explore_command(const Options& options) {
  Screen::check_terminal();
  HeapSession session(open_heap(options), HeapSession::Coverage::kEveryLeaf);
  std::optional<Progress> progress(std::in_place, "finding owners");
  const PageMaker pages(session);
  progress.reset();
  print_warnings(session.facts());
  explore_in_terminal(pages);
  return kDone;
}
#endif

}  // namespace gcdump
