// Where a report's text goes as it is written.
#pragma once

#include <functional>
#include <string_view>

#include "support/output_file.h"

namespace gcdump {

// Takes a report piece by piece, so that a large one is never whole in memory.
using TextSink = std::function<void(std::string_view)>;

inline TextSink sink_into(OutputFile& output) {
  return [&output](std::string_view text) { output.write(text); };
}

}  // namespace gcdump
