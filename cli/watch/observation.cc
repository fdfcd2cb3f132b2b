#include "cli/watch/observation.h"

#include <utility>
#include "analysis/commands/observation_plan.h"
#include "support/containers/pages.h"
#include "support/error.h"

namespace gcdump {

using Clock = Observer::Clock;

bool Observation::follow_capture(const DumpSeries& series, bool may_plan) {
  const std::optional<LiveInterpreter> interpreter = std::exchange(fresh_capture_, std::nullopt);
  if (!interpreter || series.dumps().size() < 2) return false;
  if (may_plan && Clock::now() >= next_plan_) plan(series);
  observer.follow(*interpreter, probes_);
  return has_plan() && !std::exchange(has_found_any_, true);
}

// The later half of the watch leaves out start-up, and is long enough to show a slow leak.
void Observation::plan(const DumpSeries& series) {
  constexpr int kRestAfterPlan = 4;  // in multiples of the time that it took
  const Clock::time_point start = Clock::now();
  const std::vector<HeldDump>& dumps = series.dumps();
  // The report does not depend on this, so the old plan will do if there cannot be a new one.
  try {
    probes_ = plan_observation(dumps[(dumps.size() - 1) / 2].open(), dumps.back().open());
  } catch (const Error&) {
  } catch (const OverBudget&) {
  } catch (const std::bad_alloc&) {
  }
  next_plan_ = Clock::now() + (probes_.empty() ? 0 : kRestAfterPlan) * (Clock::now() - start);
}

}  // namespace gcdump
