// `gcdump FOLDER`: the report from what the recorder has left there.
#pragma once

#include "cli/common/reporting.h"

namespace gcdump {

int analyze_folder(const Options& options, Reporting& reporting);

}  // namespace gcdump
