// Makes sure that an interpreter is laid out as the walker's table for its version says.
#pragma once

#include "capture/walker/base/outcome.h"
#include "capture/walker/interpreter/objects.h"
#include "capture/walker/interpreter/version.h"

namespace gcdump::walker {

bool has_table(Version version);

// Whether the interpreter around `generation0` is laid out as the table for `version` says. It
// survives bad addresses, and no two minor versions pass on one interpreter, so it can also tell
// which version a core holds. If it passes, `layout` is that of this build.
Outcome self_check(Version version, Address generation0, Layout& layout);

// `type` itself, reached from some tracked object.
Address find_metatype(const Layout& layout, Address generation0);

}  // namespace gcdump::walker
