// Takes away what the target's code could do harm with.
#pragma once

#include "capture/postmortem/sandbox/protocol.h"

namespace gcdump::postmortem {

// Afterwards the process has no descriptor but its pipe, limits on time and memory, and the plan's
// seccomp filter. If any step fails, it does not return.
void confine(Plan& plan);

}  // namespace gcdump::postmortem
