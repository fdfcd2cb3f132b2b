// The files of a live process's program and libraries.
#pragma once

#include <span>
#include <vector>

#include "capture/postmortem/live/process.h"
#include "capture/postmortem/snapshot/libraries.h"

namespace gcdump::postmortem {

// The mappings of files that have code. Reading any other file might block, or touch a device.
std::vector<FileMapping> code_mappings(std::span<const Region> regions);

// Opens those files, without reading the process's memory wherever that is possible. A library has
// no open file only if it has been deleted or replaced, and this user may not open the old one.
std::vector<Library> open_libraries(const Process& process, std::span<const Region> regions);

}  // namespace gcdump::postmortem
