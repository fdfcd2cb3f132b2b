// gcdump's end of the sandbox: starts it, and reads its answer.
#pragma once

#include <functional>
#include <span>
#include <string>

#include "capture/postmortem/sandbox/protocol.h"
#include "capture/postmortem/snapshot/snapshot.h"
#include "support/input.h"

namespace gcdump::postmortem {

// Must throw, unless the verdict is kDone.
using TakeVerdict = std::function<void(const Verdict&)>;

// Completes `plan` with the limits and the filter, and gives the compressed dump as it is written.
// The descriptors that `plan` and `mappings` name may be closed once this returns.
Input run_sandbox(const std::string& name, Plan plan, std::span<const Mapping> mappings,
                  const Snapshot& snapshot, TakeVerdict take_verdict);

}  // namespace gcdump::postmortem
