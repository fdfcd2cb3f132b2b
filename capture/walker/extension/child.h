// Runs a job in a copy of this process, so that the program waits only for the copy to be made.
//
// The copy is a raw clone without an exit signal. Unlike after fork(), no atfork handler runs, no
// SIGCHLD arrives, and the program's own wait() calls do not see it.
#pragma once

#include <sys/types.h>

#include "capture/walker/extension/job.h"

namespace gcdump::walker {

struct Child {
  pid_t pid;   // negative if there is none
  int report;  // a pipe that gives the Report, or nothing if the child was killed
};

// A detached child is not this process's, and so needs nobody to wait for it.
Child start_child(const Job& job, bool detached);

}  // namespace gcdump::walker
