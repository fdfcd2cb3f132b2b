// Estimates which pages were resident, which a core does not say.
#pragma once

#include "capture/postmortem/snapshot/file.h"
#include "capture/postmortem/snapshot/snapshot.h"

namespace gcdump::postmortem {

// Fills in the snapshot's `map` and `touched`. The kernel leaves a hole in a core for each page
// that was never written to. Unless the file is `as_written`, any page of zeros has to be taken for
// one.
void estimate_residency(Snapshot& snapshot, const File& file, bool as_written);

}  // namespace gcdump::postmortem
