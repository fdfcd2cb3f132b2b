// Hardware breakpoints in the threads of another process.
//
// They are perf events, and not the debug registers that ptrace offers, because an event ends with
// its descriptor and so cannot outlive gcdump. A hit sends its own thread a signal that the program
// never sees, which stops the thread for its tracer. It also disables the event until rearm(), so a
// thread that does not stop, because it has blocked the signal, is slowed down only once.
#pragma once

#include <linux/perf_event.h>

#include <array>
#include <bitset>
#include <map>

#include "capture/observe/tracing/budget.h"
#include "capture/postmortem/snapshot/file.h"

namespace gcdump::observe {

enum class Trigger : uint8_t { kWrite, kAccess, kExecution };

struct Spot {
  uintptr_t address = 0;  // 0 for none
  Trigger trigger = Trigger::kWrite;
  int only_thread = 0;  // 0 for all
};

// It starts disabled. Thread 0 is the caller. If it fails, the file is closed and errno is set.
postmortem::File open_breakpoint(int thread, const Spot& spot, uint64_t period = 1);
uint64_t hits_of(const postmortem::File& event);

class Breakpoints {
 public:
  // What every x86-64 processor has, and nearly every arm64 one.
  static constexpr size_t kSlots = 4;

  explicit Breakpoints(Budget& budget) : budget_(budget) {}

  // It gets the breakpoints that are set for all threads.
  void add_thread(int thread, int signal);
  void remove_thread(int thread) { threads_.erase(thread); }
  int signal_of(int thread) const;  // 0 if it has not been added

  // Replaces what the slot had.
  void set(size_t slot, const Spot& spot);
  void clear(size_t slot) { set(slot, {}); }
  // When that thread's breakpoint in slot 0 is next set, it lets so many hits pass without a stop.
  void skip_hits(int thread, uint64_t count) { skip_ = {thread, count}; }

  // Whether one of these breakpoints sent a signal, given the descriptor in its siginfo_t.
  bool has_sent(int thread, int descriptor) const;
  // Notes that the signal has arrived. Gives the slots that were hit and have not been set since.
  std::bitset<kSlots> take_hits(int thread);
  // Before a stopped thread is resumed.
  void rearm(int thread);
  // Whether a breakpoint that has been cleared has sent a signal that has not arrived yet.
  bool awaits_signal() const;

  // The errno of a breakpoint that could not be made, or 0.
  int error() const { return error_; }

 private:
  enum class State : uint8_t { kClosed, kEnabled, kDisabled, kSignalSent };

  // It sends one signal, and is then closed. Recent kernels cannot enable it again after that.
  struct Event {
    postmortem::File file;
    State state = State::kClosed;
    uint64_t period = 1;  // in hits
  };
  struct Thread {
    int signal;
    std::array<Event, kSlots> events;
  };

  void enable(int id, Thread& thread, size_t slot);
  void disable(Event& event);

  Budget& budget_;
  std::map<int, Thread> threads_;
  std::array<Spot, kSlots> spots_;
  std::pair<int, uint64_t> skip_;
  int error_ = 0;
};

}  // namespace gcdump::observe
