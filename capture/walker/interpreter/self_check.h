#pragma once

#include "capture/walker/base/memory.h"
#include "capture/walker/walk.h"

namespace gcdump::walker {

// `type` itself, reached from some tracked object.
Address find_metatype(const Layout& layout, Address generation0);

// Abandons the job unless the interpreter is laid out as its table says.
void check_layout(Version version, Address generation0);

// The outcome for a version without a table.
Outcome unknown_version(Version version);

}  // namespace gcdump::walker
