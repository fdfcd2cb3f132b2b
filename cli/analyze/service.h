// `analyze --workers`: one report on a running process and all its descendants.
#pragma once

#include "cli/common/reporting.h"

namespace gcdump {

int analyze_service(int pid, const Options& options, Reporting& reporting);

}  // namespace gcdump
