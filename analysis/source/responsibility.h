// Whose finding it is: the user's own, or a library's.
#pragma once

#include "analysis/naming/source_locator.h"

namespace gcdump {

// A file of the code that would have to change, or nothing if no part of the finding has one.
// Call it once the finding has its sites.
std::string responsible_file(const Finding& finding, const SourceLocator& locator);

}  // namespace gcdump
