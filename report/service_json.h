// The keys of the JSON report for a whole service, its container and a recording.
#pragma once

#include "analysis/results/report.h"
#include "report/json_writer.h"

namespace gcdump {

void write_service_keys(JsonWriter& json, const Report& report);

}  // namespace gcdump
