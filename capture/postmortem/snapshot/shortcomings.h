// Puts into words what a snapshot lacks, and what to do about it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "capture/postmortem/snapshot/libraries.h"
#include "formats/records.h"

namespace gcdump::postmortem {

// At most `most`. A missing library is not partial in itself: the walker says so if it costs an
// object.
std::vector<Caveat> caveats_about(const Snapshot& snapshot, std::span<const Library> libraries,
                                  size_t most);

// The likeliest reason for any failure to read its heap. Empty if it lacks nothing.
std::string lack_of(const Snapshot& snapshot, std::span<const Library> libraries);

}  // namespace gcdump::postmortem
