// Decides whose code a finding lies in: the user's own, or a library's.
#pragma once

#include <string>

#include "analysis/naming/source_locator.h"

namespace gcdump {

// Both need the finding's sites, and return a file of the code in question, or nothing.

// The user's own file if any part of the finding is in one. A gate may pass a library's finding, so
// in case of doubt it is the user's. `library_stores` says that a line in a library may store the
// reference.
std::string responsible_file(const Finding& finding, const SourceLocator& locator,
                             bool library_stores);

// The code that has the holder itself, or the line at which the threads or tasks wait. It is empty
// if a line of the user's own stores into the holder.
std::string file_of_holder(const Finding& finding, const SourceLocator& locator);

}  // namespace gcdump
