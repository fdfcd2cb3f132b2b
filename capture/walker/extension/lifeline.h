// Tells a keeper when its program has left the memory that they share, and how.
#pragma once

#include <pthread.h>

#include <cstdint>

namespace gcdump::walker {

// The program holds a robust mutex, which the kernel marks when it exits or calls exec. Unlike a
// pipe, that is no descriptor which the program could see, close or hand down.
class Lifeline {
 public:
  enum class Fate : uint8_t { kRunning, kEnded, kReplaced };

  // In the program, again after each fork. The descriptor is then for the keeper alone.
  bool tie();
  int descriptor() const { return stat_; }
  void tug() const;

  // In the keeper. The wait ends early if the program goes, or tugs.
  void wait(int64_t milliseconds) const;
  Fate fate();

 private:
  bool is_cut() const;

  pthread_mutex_t mutex_;
  uint32_t* futex_;
  int stat_;           // the program's /proc/PID/stat
  int64_t cut_at_ms_;  // when the keeper first saw it, or 0
};

}  // namespace gcdump::walker
