// From the command line to Options.
#pragma once

#include <vector>

#include "cli/syntax.h"

namespace gcdump {

// Stores each word where its argument says, and gives the command that they name, or null once the
// help or the version has been printed. Throws UsageError.
const Command* parse_command_line(Words words, const std::vector<Command>& commands);

}  // namespace gcdump
