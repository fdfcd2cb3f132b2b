#include "capture/observe/turn.h"

#include <csignal>

#include "capture/observe/tracing/availability.h"
#include "capture/postmortem/live/pause.h"

namespace gcdump::observe {
namespace {

// SIGCHLD is how the tracer learns of a stop. Ctrl-Z has to wait until gcdump has detached, or the
// program would hang at its next hit.
class HeldBackSignals {
 public:
  HeldBackSignals() {
    sigset_t held;
    sigemptyset(&held);
    for (const int signal : {SIGCHLD, SIGTSTP, SIGTTIN, SIGTTOU}) sigaddset(&held, signal);
    pthread_sigmask(SIG_BLOCK, &held, &previous_);
  }
  HeldBackSignals(const HeldBackSignals&) = delete;
  HeldBackSignals& operator=(const HeldBackSignals&) = delete;
  ~HeldBackSignals() { pthread_sigmask(SIG_SETMASK, &previous_, nullptr); }

  // It may also be one that gcdump holds back in order to pass it on to the program.
  static bool is_any_waiting() {
    sigset_t pending;
    sigpending(&pending);
    sigdelset(&pending, SIGCHLD);
    return sigisemptyset(&pending) == 0;
  }

 private:
  sigset_t previous_{};
};

class Turn final : StopListener {
 public:
  Turn(Sampler& sampler, const Tools& tools, Budget& budget, const TurnOrders& orders)
      : sampler_(sampler), tools_(tools), budget_(budget), orders_(orders) {}

  TurnOutcome run() {
    if (!tracer_.is_over()) start();
    handle_stops_while([&] {
      return Clock::now() < orders_.end &&
             budget_.balance() > (hits_ < kLeastHits ? -most_debt() / 2 : 0s) &&
             sampler_.samples.size() < orders_.most_samples;
    });
    const int busy_thread = budget_.balance() > 0s ? 0 : last_thread_;
    reading([&] { sampler_.wind_down(); });
    handle_stops_while([&] { return sampler_.is_busy() && budget_.balance() > -most_debt(); });
    reading([&] { sampler_.finish(); });
    const int error = tracer_.breakpoints().error();
    return {busy_thread, tracer_.has_seen_exec(),
            error != 0 ? explain_perf_error(error) : tracer_.obstacle()};
  }

 private:
  // A few hits show only the start of the program's routine. On a machine that is too busy for so
  // many, a turn goes into debt, and the next one has to wait for longer.
  static constexpr int kLeastHits = 12;
  Clock::duration most_debt() const { return 2 * budget_.capacity(); }

  template <class Step>
  void reading(Step step) {
    const RemoteReading memory(tools_.process, tools_.runtime.layout);
    try_reading(step);
  }

  // A program that sleeps between bursts of work would always be caught at the start of one. So a
  // turn either lets some hits pass, or waits for a moment at which the program is at work.
  void start() {
    constexpr uint64_t kMostSkipped = 64;
    constexpr int kMostTries = 40;
    Breakpoints& breakpoints = tracer_.breakpoints();
    const bool is_selective = orders_.busy_thread != 0 && sampler_.can_skip_hits();
    const bool skips = is_selective && tools_.random() % 2 == 0;
    if (skips) breakpoints.skip_hits(orders_.busy_thread, tools_.random() % kMostSkipped);
    for (int tries = 1;; ++tries) {
      reading([&] { sampler_.start(breakpoints, skips); });
      if (!is_selective || skips || tries == kMostTries) return;
      tracer_.handle_next(500us, *this);
      if (last_thread_ != 0 || must_end()) return;
      for (size_t slot = 0; slot < Breakpoints::kSlots; ++slot) breakpoints.clear(slot);
      tracer_.handle_next(tools_.random() % 4000 * 1us, *this);
    }
  }

  bool must_end() const {
    return tracer_.is_over() || Clock::now() >= orders_.deadline || orders_.should_stop() ||
           HeldBackSignals::is_any_waiting();
  }

  template <class Condition>
  void handle_stops_while(Condition goes_on) {
    while (goes_on() && !must_end()) {
      const Clock::duration interval = std::min<Clock::duration>(
          Clock::now() - last_hit_ < 20ms ? 1ms : 10ms, orders_.deadline - Clock::now());
      if (tracer_.handle_next(interval, *this) || Clock::now() - last_tick_ < 1ms) continue;
      reading([&] { sampler_.tick(); });
      last_tick_ = Clock::now();
    }
  }

  void on_hit(size_t slot, int thread, const Registers& registers) override {
    ++hits_;
    last_thread_ = thread;
    last_hit_ = Clock::now();
    reading([&] { sampler_.on_hit(slot, thread, registers); });
  }
  void on_thread_creation(const Registers& creator, int new_thread) override {
    reading([&] { sampler_.on_thread_creation(creator, new_thread); });
  }
  void on_thread_start(int thread, const Registers& registers) override {
    reading([&] { sampler_.on_thread_start(thread, registers); });
  }

  Sampler& sampler_;
  const Tools& tools_;
  Budget& budget_;
  const TurnOrders& orders_;
  Tracer tracer_{tools_.process, budget_};
  int hits_ = 0;
  int last_thread_ = 0;
  Clock::time_point last_hit_;
  Clock::time_point last_tick_;
};

}  // namespace

TurnOutcome take_turn(Sampler& sampler, const Tools& tools, Budget& budget,
                      const TurnOrders& orders) {
  const HeldBackSignals signals;
  TurnOutcome outcome;
  postmortem::on_tracing_thread([&] { outcome = Turn(sampler, tools, budget, orders).run(); });
  return outcome;
}

}  // namespace gcdump::observe
