// The system calls that the sandbox may make.
#pragma once

#include "capture/postmortem/sandbox/protocol.h"

namespace gcdump::postmortem {

// Puts the sandbox's seccomp program into `plan`. It is compiled here so that the sandbox needs
// no malloc, whose heap would lie among the target's addresses. Throws Error.
void add_syscall_filter(Plan& plan);

}  // namespace gcdump::postmortem
