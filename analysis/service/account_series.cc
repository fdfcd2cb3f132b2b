#include "analysis/service/account_series.h"

#include "analysis/series/steps.h"
#include "support/thinning.h"

namespace gcdump {

void AccountSeries::add(double seconds, ServiceAccount account) {
  constexpr size_t kMostReadings = 9;
  if (account.processes.empty() || (!readings_.empty() && seconds <= readings_.back().seconds))
    return;
  readings_.push_back({seconds, std::move(account)});
  if (readings_.size() > kMostReadings)
    readings_.erase(readings_.begin() + least_missed(readings_.size(), [&](size_t at) {
                      return readings_[at].seconds;
                    }));
}

void AccountSeries::add_to(Report& report, std::span<const int> compared) const {
  if (readings_.empty()) return;
  // The last reading may have caught the service while it was shutting down.
  std::span<const Reading> readings = readings_;
  const auto count = [&](size_t at) { return readings[at].account.processes.size(); };
  if (const size_t last = readings.size() - 1; last > 0 && 2 * count(last) <= count(last - 1))
    readings = readings.first(last);
  if (count(readings.size() - 1) < 2) return;

  Service& service =
      report.service.emplace(Service{readings.back().account, Service::Moment::kLast});
  for (const Reading& reading : readings) service.pss_levels.push_back(reading.account.total().pss);
  for (const ServiceProcess& process : service.account.processes) {
    const ServiceProcess* first = nullptr;
    std::vector<int64_t> levels;
    std::vector<Interval> steps;
    double seconds = 0;
    for (const Reading& reading : readings) {
      const ServiceProcess* then = reading.account.find(process.pid);
      if (then == nullptr || then->start_time != process.start_time) continue;
      if (first != nullptr) steps.push_back({reading.seconds - seconds});
      if (first == nullptr) first = then;
      levels.push_back(static_cast<int64_t>(then->usage.anonymous));
      seconds = reading.seconds;
    }
    if (steps.empty()) continue;
    // A new page adds to both figures, but a copied page only to the first.
    const auto written =
        static_cast<int64_t>(process.usage.private_written - first->usage.private_written);
    if (process.is_fork)
      service.copied +=
          std::max<int64_t>(written - std::max<int64_t>(levels.back() - levels[0], 0), 0);
    if (!report.series || std::ranges::count(compared, process.pid) > 0) continue;
    if (const Course course = judge_course(levels, steps); course.is_steady && !course.is_slowing)
      report.series->rate_of_others += course.rate;
  }
}

}  // namespace gcdump
