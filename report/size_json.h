// Savings, the costs of packages and the cost of a collection, in the JSON report.
#pragma once

#include "analysis/results/size_reports.h"
#include "report/json_writer.h"

namespace gcdump {

// These write keys into the object that is open.
void write_saving_keys(JsonWriter& json, const Saving& saving);
void write_size_keys(JsonWriter& json, const SizeReport& report);

}  // namespace gcdump
