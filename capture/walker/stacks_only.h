// A dump with nothing but the running frames, for when there is no memory left for a walk.
#pragma once

#include "capture/walker/walk.h"

namespace gcdump::walker {

// The dump is small, so the sink gets it at once, and not compressed.
Outcome write_stacks_only(const Target& target, Sink& sink);

}  // namespace gcdump::walker
