// The keys of `gcdump show` in JSON.
#pragma once

#include "analysis/results/object_report.h"
#include "report/json_writer.h"

namespace gcdump {

// Writes keys into the object that is open.
void write_object_keys(JsonWriter& json, const ObjectReport& report);

}  // namespace gcdump
