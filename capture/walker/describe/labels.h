// What tells a reader which object this is.
#pragma once

#include "capture/walker/describe/subject.h"
#include "formats/dump_writer.h"

namespace gcdump::walker {

// Fills in its label, place, descriptor and preview.
void read_labels(const Subject& subject, dump_writer::Object& row);

}  // namespace gcdump::walker
