// gcdump's end of the sandbox: starts it, and reads its answer.
#pragma once

#include <functional>
#include <span>
#include <string>

#include "capture/postmortem/sandbox/protocol.h"
#include "support/input.h"

namespace gcdump::postmortem {

// Must throw. It is given each verdict but kDone.
using Refuse = std::function<void(const Verdict&)>;

// Completes `plan` with the limits and the filter, and gives the dump as it is written. The
// descriptors that `mappings` name may be closed once this returns.
Input run_sandbox(const std::string& name, Plan plan, std::span<const Mapping> mappings,
                  Refuse refuse);

}  // namespace gcdump::postmortem
