// Keeps the time for which observing holds a program up to a small share of all time.
#pragma once

#include <algorithm>
#include <chrono>

namespace gcdump::observe {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

class Budget {
 public:
  explicit Budget(double share) : share_(share) {}

  // The most that can be saved up, and so the longest burst of stops.
  Clock::duration capacity() const { return share_of(1300ms); }

  // Negative while the program is owed time.
  Clock::duration balance() {
    const Clock::time_point now = Clock::now();
    balance_ = std::min(capacity(), balance_ + share_of(now - updated_));
    updated_ = now;
    return balance_;
  }

  void charge(Clock::duration cost) { balance_ = balance() - cost; }

 private:
  Clock::duration share_of(Clock::duration time) const {
    return std::chrono::duration_cast<Clock::duration>(time * share_);
  }

  double share_;
  Clock::duration balance_ = capacity() / 2;
  Clock::time_point updated_ = Clock::now();
};

}  // namespace gcdump::observe
