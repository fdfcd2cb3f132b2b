// Makes sure that an interpreter is laid out as the walker's table for its version says.
#pragma once

#include "capture/walker/base/outcome.h"
#include "capture/walker/interpreter/objects.h"
#include "capture/walker/interpreter/version.h"

namespace gcdump::walker {

bool has_table(Version version);

// Whether the interpreter around `generation0` is laid out as the table for `version` says. It
// survives bad addresses, and no two minor versions pass on one interpreter, so it can also tell
// which version a core holds.
Outcome self_check(Version version, Address generation0);

// The interpreter's id, 0 for the main one, or -1 if self_check would fail.
int64_t interpreter_id(Version version, Address generation0);

// `type` itself, reached from some tracked object.
Address find_metatype(const Layout& layout, Address generation0);

// Abandons the job unless the interpreter is laid out as its table says.
void check_layout(Version version, Address generation0);

// The outcome for a version without a table.
Outcome unknown_version(Version version);

}  // namespace gcdump::walker
