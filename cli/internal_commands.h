// Commands through which the Python package applies gcdump's rules without keeping a copy of them.
//
// They are not a public interface, so help and completion don't list them. Each reads
// NUL-terminated fields from standard input and prints JSON. python/gcdump/_command/queries.py is
// the other side.
#pragma once

#include <string_view>

#include "cli/syntax.h"

namespace gcdump {

// Returns null if no internal command has that name.
const Command* find_internal_command(std::string_view name);

}  // namespace gcdump
