// The keeper: a process that shares the memory of a program under `gcdump run`, and dumps it when
// the program cannot.
//
// The memory outlives the program, so the keeper can walk it after a signal or os._exit() has ended
// that, and can copy it at any moment before. The program gets no handler, thread, signal or
// descriptor, and nothing needs ptrace.
#pragma once

#include <sys/types.h>

#include "capture/walker/extension/snapshot.h"

namespace gcdump::walker {

struct KeeperOrders {
  Errand errand;
  const char* folder = nullptr;  // the run's; see capture/launch/run_folder.h
  pid_t launcher = 0;
  bool peak = false;
  Address collecting_flag = 0;  // the collector's
};

// Gives the keeper's pid, or minus the errno for which there is none. A fork needs a keeper of its
// own.
pid_t start_keeper(const KeeperOrders& orders);

// Before the interpreter is torn down. The keeper takes the last dump, and this thread waits until
// the heap may change again. It needs no memory and no descriptor, since the program may have none
// left. Gives false if this process has no keeper.
bool dismiss_keeper(const ThreadRegisters& registers);

}  // namespace gcdump::walker
