// Between the captures of one process: works out where it grows, and has that observed.
#pragma once

#include <optional>
#include <vector>

#include "capture/observe/observer.h"
#include "cli/common/options.h"
#include "cli/watch/watch_dumps.h"

namespace gcdump {

class Observation {
 public:
  Observation(int pid, const Options& options)
      : observer(pid, options.observe_percent ? static_cast<double>(*options.observe_percent) / 100
                                              : kUsualShare) {}

  void note_capture(const LiveInterpreter& interpreter) { fresh_capture_ = interpreter; }

  // After a capture, tells the observer where to look. Returns whether this is the first plan that
  // has found something.
  bool follow_capture(const DumpSeries& series, bool may_plan);
  bool has_plan() const { return !probes_.empty(); }

  Observer observer;

 private:
  // The stops themselves come to two thirds of the estimated costs, and captures take up to 0.5%.
  static constexpr double kUsualShare = 0.006;

  void plan(const DumpSeries& series);

  std::optional<LiveInterpreter> fresh_capture_;
  std::vector<Probe> probes_;
  Observer::Clock::time_point next_plan_;
  bool has_found_any_ = false;
};

}  // namespace gcdump
