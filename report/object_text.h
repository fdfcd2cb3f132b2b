// The text of `gcdump show`.
#pragma once

#include <string>

#include "analysis/results/object_report.h"
#include "report/style.h"

namespace gcdump {

std::string to_text(const ObjectReport& report, const HeapAccess& access, const Style& style);

}  // namespace gcdump
