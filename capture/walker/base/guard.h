// Survives what reading a heap can bring: bad pointers, and foreign code that crashes or loops.
// It unwinds with longjmp, so nothing with a destructor may live in the frames in between.
#pragma once

#include <atomic>
#include <csignal>
#include <cstdint>
#include <string_view>

#include "capture/walker/base/function_ref.h"
#include "capture/walker/base/outcome.h"

namespace gcdump::walker {

enum class Trouble : uint8_t { kNone, kFault, kLoop };

// What a timer looks for, some fifty times a second.
struct Watch {
  // Foreign code that makes no progress for this long is interrupted, whether it spins or waits.
  // 0 for no timer.
  int patience_ms = 0;
  // Ends the job wherever it stands, so it is only for a process that is about to exit.
  bool (*is_memory_short)() = nullptr;
};

// Handles the signals of faults while it lives, and passes on those of other threads. There is one
// at a time.
class Guard {
 public:
  explicit Guard(Watch watch = {});
  Guard(const Guard&) = delete;
  Guard& operator=(const Guard&) = delete;
  ~Guard();

  // Runs the whole of a job. abandon(), and trouble outside any attempt(), end here.
  Outcome run(FunctionRef<void()> job);

 private:
  int timer_ = -1;
  void* stack_;
  stack_t old_stack_{};
  sigset_t old_mask_{};
};

Trouble attempt(FunctionRef<void()> step);

inline bool succeeds(FunctionRef<void()> step) { return attempt(step) == Trouble::kNone; }

// Ends the innermost attempt, as a signal would.
[[noreturn]] void give_up(Trouble trouble = Trouble::kFault);

inline void require(bool condition) {
  if (!condition) give_up();
}

// Ends the whole job.
[[noreturn]] void abandon(Status status, std::string_view message);

// What was stored before this is in memory if a read after it faults.
inline void checkpoint() { std::atomic_signal_fence(std::memory_order_seq_cst); }

// The watch looks at these. Foreign code is stuck if the pulse stands still while it runs.
struct Vitals {
  std::atomic<bool> in_foreign_code;
  std::atomic<uint64_t> pulse;

  void beat() { pulse.store(pulse.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed); }
};
inline Vitals vitals;

// Calls a function of the target.
template <typename Result = int, typename... Arguments>
Result call_foreign(uintptr_t function, Arguments... arguments) {
  vitals.beat();
  vitals.in_foreign_code.store(true, std::memory_order_relaxed);
  const Result result = reinterpret_cast<Result (*)(Arguments...)>(function)(arguments...);
  vitals.in_foreign_code.store(false, std::memory_order_relaxed);
  return result;
}

}  // namespace gcdump::walker
