// Reads a dump as a stream of records, parsing on several threads.
#pragma once

#include <functional>
#include <optional>

#include "formats/records.h"
#include "support/input.h"

namespace gcdump {

// Both are called on one thread at a time. Records come in file order: a Header first, and an
// EndRecord last. `on_record` may throw BadRecord.
struct DumpListener {
  std::function<void(Record& record, uint64_t line)> on_record;
  std::function<void(std::optional<double> fraction)> on_progress;
};

// Throws Error, with the place and the cause, unless the input is a whole dump.
void read_dump(Input& input, const DumpListener& listener);

// Reads no further than it must. Throws Error unless the input starts as a dump does.
Header read_header(Input input);

}  // namespace gcdump
