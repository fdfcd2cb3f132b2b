// The words on a whole service, its container and a recording, which the text and the page share.
// None of this text is escaped yet.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/report.h"
#include "report/style.h"

namespace gcdump {

struct Remark {
  Tone tone;
  std::string text;
  std::vector<std::string> details;
};

// One process, or several that are alike.
struct ServiceRow {
  std::string pids;
  std::string what;
  ProcessUsage usage;
};

std::string service_summary(const Service& service);
// At most `most` rows. Where there would be more, the workers of one parent share a row.
std::vector<ServiceRow> service_rows(const Service& service, size_t most);
// What the processes lose by not sharing their memory.
std::vector<Remark> sharing_remarks(const Report& report);

// The latest figures that the report has.
const ContainerMemory& container_of(const Report& report);
// Empty unless the report is about a live program, or the container explains the growth.
std::vector<Remark> container_remarks(const Report& report);

}  // namespace gcdump
