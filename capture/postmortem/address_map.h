// Decides what the sandbox puts at each of the process's addresses.
#pragma once

#include <span>
#include <vector>

#include "capture/postmortem/sandbox/protocol.h"
#include "capture/postmortem/snapshot/libraries.h"
#include "capture/postmortem/snapshot/snapshot.h"

namespace gcdump::postmortem {

// In rising order, without overlap; then the overlays, of which the blank ones are in rising order
// too. `descriptor` is the snapshot's file, and `holes` its offsets that were never written.
std::vector<Mapping> map_addresses(const Snapshot& snapshot, int descriptor,
                                   std::span<const walker::Range> holes,
                                   std::span<const Library> libraries);

}  // namespace gcdump::postmortem
