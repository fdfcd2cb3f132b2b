#include "capture/walker/extension/lifeline.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <span>

#include "capture/walker/base/bare_calls.h"
#include "support/process_stat.h"

namespace gcdump::walker {

bool Lifeline::tie() {
  pthread_mutexattr_t robust;
  pthread_mutexattr_init(&robust);
  if (pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST) != 0 ||
      pthread_mutex_init(&mutex_, &robust) != 0 || pthread_mutex_lock(&mutex_) != 0) {
    return false;
  }
  // Each C library has the futex in another place. It is the first word with the owner's id.
  const std::span words(reinterpret_cast<uint32_t*>(&mutex_), sizeof mutex_ / sizeof(uint32_t));
  const auto owned = std::ranges::find(words, static_cast<uint32_t>(bare_call(SYS_gettid)));
  if (owned == words.end()) return false;
  futex_ = &*owned;
  *futex_ |= FUTEX_WAITERS;
  cut_at_ms_ = 0;
  stat_ = open("/proc/self/stat", O_RDONLY | O_CLOEXEC);
  return stat_ >= 0;
}

void Lifeline::tug() const { bare_call(SYS_futex, futex_, FUTEX_WAKE, 1); }

void Lifeline::wait(int64_t milliseconds) const {
  // Once the first thread has gone, nothing tells when the last one does.
  constexpr int64_t kWhileThreadsEnd = 5;
  const uint32_t value = __atomic_load_n(futex_, __ATOMIC_ACQUIRE);
  const timespec timeout = as_timespec(value & FUTEX_OWNER_DIED ? kWhileThreadsEnd : milliseconds);
  bare_call(SYS_futex, futex_, FUTEX_WAIT, value, &timeout);
}

bool Lifeline::is_cut() const {
  return (__atomic_load_n(futex_, __ATOMIC_ACQUIRE) & FUTEX_OWNER_DIED) != 0;
}

Lifeline::Fate Lifeline::fate() {
  if (!is_cut()) return Fate::kRunning;
  char text[1024];
  const long size = bare_call(SYS_pread64, stat_, text, sizeof text, 0);
  if (size <= 0) return Fate::kEnded;
  const ProcessStat stat({text, static_cast<size_t>(size)});
  if (stat.is_exiting()) return stat.threads() > 1 ? Fate::kRunning : Fate::kEnded;
  // Without the flags, an exit looks like an exec until the process is a zombie.
  constexpr int64_t kLongestExitMs = 300;
  if (cut_at_ms_ == 0) cut_at_ms_ = monotonic_milliseconds();
  const bool is_sure = stat.has_flags() || monotonic_milliseconds() > cut_at_ms_ + kLongestExitMs;
  return is_sure ? Fate::kReplaced : Fate::kRunning;
}

}  // namespace gcdump::walker
