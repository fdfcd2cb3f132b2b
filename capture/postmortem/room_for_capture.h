// Divides the memory budget among a snapshot, the sandbox's tables and gcdump itself.
#pragma once

#include <string>

#include "capture/postmortem/snapshot/file.h"

namespace gcdump::postmortem {

struct RoomForCapture {
  File snapshot;  // on disk; closed if the snapshot is to be in memory
  File tables;    // on disk; closed if they surely fit in memory
  uint64_t tables_on_disk = 0;
  uint64_t tables_in_memory = 0;
};

// For a process that has written `bytes`, of which `to_copy` are not yet in a file that can be
// mapped. Throws Error, with the figures, if neither memory nor disk will do.
RoomForCapture find_room(const std::string& name, uint64_t bytes, uint64_t to_copy, bool live);

}  // namespace gcdump::postmortem
