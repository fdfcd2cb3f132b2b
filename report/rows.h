// A heap as a dump in the row form.
#pragma once

#include "loader/heap.h"
#include "report/text_sink.h"

namespace gcdump {

// The whole dump in the row form.
void write_rows(const Heap& heap, const TextSink& sink);

}  // namespace gcdump
