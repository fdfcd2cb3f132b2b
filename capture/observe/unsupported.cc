// Takes the observer's place in a build that cannot read processes, where `watch` refuses to start.
#include "capture/observe/observer.h"

namespace gcdump {

class Observer::State {};

Observer::Observer(int pid, double share) : pid_(pid), share_(share) {
  static_cast<void>(pid_);
  static_cast<void>(share_);
}
Observer::Observer(Observer&&) noexcept = default;
Observer& Observer::operator=(Observer&&) noexcept = default;
Observer::~Observer() = default;

void Observer::follow(const LiveInterpreter& /*interpreter*/, std::vector<Probe> /*probes*/) {}
bool Observer::is_ready() { return false; }
void Observer::observe(Clock::time_point /*deadline*/, const std::function<bool()>& /*stop*/) {}
void Observer::prepare_capture(PostmortemOptions& /*options*/) {}

}  // namespace gcdump
