#include "capture/walker/base/helper_thread.h"

#include <linux/futex.h>
#include <sched.h>

#include <csignal>

#include "capture/walker/base/bare_calls.h"

namespace gcdump::walker {

HelperThread::~HelperThread() {
  if (!is_started()) return;
  wait();
  change_to(kEnding);
  while (const int id = thread_id_) bare_call(SYS_futex, &thread_id_, FUTEX_WAIT, id);
}

bool HelperThread::start(void (*task)(void*), void* argument) {
  constexpr size_t kHelperStack = size_t{256} << 10;
  constexpr int kFlags = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD |
                         CLONE_SYSVSEM | CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID;
  task_ = task;
  argument_ = argument;
  char* stack = stack_.room(kHelperStack) + kHelperStack;
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, &before);
  clone(serve, stack, kFlags, this, &thread_id_, nullptr, &thread_id_);
  sigprocmask(SIG_SETMASK, &before, nullptr);
  return is_started();
}

int HelperThread::serve(void* argument) {
  auto& self = *static_cast<HelperThread*>(argument);
  for (self.wait_while(kIdle); self.state_ != kEnding; self.wait_while(kIdle)) {
    self.task_(self.argument_);
    self.change_to(kIdle);
  }
  return 0;
}

void HelperThread::change_to(State state) {
  state_ = state;
  bare_call(SYS_futex, &state_, FUTEX_WAKE_PRIVATE, 1);
}

void HelperThread::wait_while(State state) {
  while (state_ == state) bare_call(SYS_futex, &state_, FUTEX_WAIT_PRIVATE, state);
}

}  // namespace gcdump::walker
