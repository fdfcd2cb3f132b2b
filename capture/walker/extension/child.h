// Runs a job in another process: in a copy of this one, so that the program waits only for the copy
// to be made, or in one that shares its memory.
//
// Either is a raw clone without an exit signal. Unlike after fork(), no atfork handler runs, no
// SIGCHLD arrives, and the program's own wait() calls do not see it.
#pragma once

#include <sys/types.h>

#include <initializer_list>

#include "capture/walker/extension/job.h"

namespace gcdump::walker {

struct Child {
  pid_t pid;   // negative if there is none
  int report;  // a socket that gives the Report, or nothing if the child was killed
};

// A detached child is not this process's, and so needs nobody to wait for it.
Child start_child(const Job& job, bool detached);

// Copies a program that runs on, and gives the copy's pid or minus an errno. The copy exits with
// what `work` returns. This leaves errno alone, so a keeper can use it.
long start_copy(bool ends_with_caller, FunctionRef<int()> work);

// Starts a process that shares this memory and runs beside this one; at most one. It is the child
// of `willing_parent`, if that is the parent of this one. The kernel sets `*cleared` to 0 at its
// end. A failure gives minus its errno.
pid_t start_sharer(int (*start)(void*), int* cleared, pid_t willing_parent);

// In a new process. Or a socket, pipe or lock that the program closes would stay open.
void close_all_but(std::initializer_list<int> kept);

// In a copy: it takes its own name and limits, and is the first to go if memory runs out.
void become_walker();

// Whether a detached child would come back to this process, and then send it a SIGCHLD.
bool adopts_orphans();

// Runs `work` on this very memory while this thread waits, in a time that does not depend on its
// size. The signal handlers and timers that it sets are its own, unless no process can be made for
// it.
void run_in_place(FunctionRef<void()> work);

}  // namespace gcdump::walker
