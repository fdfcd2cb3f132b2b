#pragma once

#include "analysis/report.h"
#include "analysis/survey.h"

namespace gcdump {

// The report is of `after`, with a comparison and with findings of what grew since `before`.
Report diff(const Survey& before, Heap& after_heap, const Survey& after);

}  // namespace gcdump
