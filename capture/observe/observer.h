// Catches a running program in the act of feeding a leak, and records its call stacks.
// docs/observing.md describes the method, and why it cannot harm the program.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "capture/postmortem/postmortem.h"
#include "formats/probe.h"

namespace gcdump {

// None of its functions throws for anything that the process does, or because it may not be traced.
class Observer {
 public:
  using Clock = std::chrono::steady_clock;

  // It holds the program up for at most `share` of the time.
  Observer(int pid, double share);
  Observer(Observer&&) noexcept;
  Observer& operator=(Observer&&) noexcept;
  ~Observer();

  // After each capture. The samples so far are kept, unless the process has a new interpreter.
  void follow(const LiveInterpreter& interpreter, std::vector<Probe> probes);

  // Whether observe() has anything to do at this moment.
  bool is_ready();

  // Gives one probe its turn, which ends within half a second, at `deadline`, or as soon as
  // `should_stop` says so. That is called on another thread. gcdump is detached when this returns.
  void observe(Clock::time_point deadline, const std::function<bool()>& should_stop);

  // Checks which samples have stayed, and has the next capture record them in its dump.
  void prepare_capture(PostmortemOptions& options);

 private:
  class State;

  int pid_;
  double share_;
  std::unique_ptr<State> state_;
};

}  // namespace gcdump
