// From the dumps that `watch` holds to its one report.
#pragma once

#include <string>

#include "cli/common/reporting.h"
#include "cli/watch/watcher.h"

namespace gcdump {

// `ending` is a note on how the watch ended, or empty. Gives the exit status.
int report_on_watch(Watcher& watcher, const std::string& ending, const Options& options,
                    Reporting& reporting);

}  // namespace gcdump
