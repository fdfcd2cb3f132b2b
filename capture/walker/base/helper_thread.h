// A second thread for a process in which libc cannot make one, since its locks may be taken.
#pragma once

#include <atomic>
#include <cstdint>

#include "support/containers/page_vector.h"

namespace gcdump::walker {

// It shares the walking thread's variables and takes no signal. So its task must not fault, touch
// errno or ask for pages.
class HelperThread {
 public:
  HelperThread() = default;
  HelperThread(const HelperThread&) = delete;
  HelperThread& operator=(const HelperThread&) = delete;
  ~HelperThread();

  // False if there is no thread to be had.
  bool start(void (*task)(void*), void* argument);
  bool is_started() const { return thread_id_ != 0; }

  // Has the task run once. The last run must have been waited for.
  void wake() { change_to(kBusy); }
  void wait() { wait_while(kBusy); }

 private:
  enum State : uint32_t { kIdle, kBusy, kEnding };

  static int serve(void* argument);
  void change_to(State state);
  void wait_while(State state);

  void (*task_)(void*) = nullptr;
  void* argument_ = nullptr;
  std::atomic<State> state_ = kIdle;
  std::atomic<int> thread_id_ = 0;  // which the kernel clears when the thread has gone
  PageVector<char> stack_;
};

}  // namespace gcdump::walker
