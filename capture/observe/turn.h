// One turn of one sampler: attaches to the process, takes samples for a moment, and detaches.
#pragma once

#include "capture/observe/samplers/sampler.h"

namespace gcdump::observe {

struct TurnOrders {
  Clock::time_point end;       // of taking new samples; finishing them may take a little longer
  Clock::time_point deadline;  // for that too
  std::function<bool()> should_stop;
  size_t most_samples;
  // A thread that has had more hits than the budget allows, or 0.
  int busy_thread = 0;
};

struct TurnOutcome {
  int busy_thread = 0;
  bool has_seen_exec = false;
  std::string obstacle;  // why the process cannot be observed, and what would allow it
};

TurnOutcome take_turn(Sampler& sampler, const Tools& tools, Budget& budget,
                      const TurnOrders& orders);

}  // namespace gcdump::observe
