// The paragraphs on a whole service, its container and a recording, for a terminal.
#pragma once

#include "report/service_wording.h"

namespace gcdump {

// Each is empty if the report has nothing of that kind.
std::string recording_text(const Report& report, const Style& style);
std::string service_text(const Report& report, const Style& style, size_t limit);
std::string container_text(const Report& report, const Style& style);

}  // namespace gcdump
