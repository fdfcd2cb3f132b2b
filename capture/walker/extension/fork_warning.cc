#include "capture/walker/extension/fork_warning.h"

#include <sched.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <utility>

#include "capture/walker/extension/python_abi.h"
#include "capture/walker/extension/recorder.h"

namespace gcdump::walker {
namespace {

bool is_hidden = false;
int tries_left = 0;

// The folder of a process's threads has two links, and one more for each thread.
uint64_t thread_count() {
  struct stat threads {};
  return stat("/proc/self/task", &threads) == 0 ? threads.st_nlink - 2 : 0;
}

// Some releases count the threads after all the hooks have run, and other hooks are written in
// Python. So this waits until the frame that called os.fork() is running again.
int resume_in_frame(void* forking_frame) {
  const bool is_back = PyEval_GetFrame() == forking_frame;
  if (is_back || --tries_left <= 0 || Py_AddPendingCall(resume_in_frame, forking_frame) != 0)
    resume_recorder();
  return 0;
}

}  // namespace

void hide_recorder_from_fork() {
  // With a thread of its own the program gets the warning anyway, and rightly.
  is_hidden = thread_count() == 2 && pause_recorder();
  // The kernel counts a thread for a moment after it can be joined.
  for (int tries = 1000; is_hidden && tries > 0 && thread_count() > 1; --tries) usleep(20);
}

void bring_back_recorder() {
  constexpr int kMostTries = 10'000;
  if (!std::exchange(is_hidden, false)) return;
  tries_left = kMostTries;
  // A server that embeds Python may fork from C, and never run Python in its master again.
  void* const frame = PyEval_GetFrame();
  if (frame == nullptr || Py_AddPendingCall(resume_in_frame, frame) != 0) resume_recorder();
}

}  // namespace gcdump::walker
