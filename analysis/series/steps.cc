#include "analysis/series/steps.h"

#include <algorithm>
#include <numeric>

namespace gcdump {
namespace {

constexpr double kLoadOfWaiting = 0.002;

// A step must bring a tenth of the usual rise.
constexpr double kLeastPart = 0.1;
// Fewer could be one burst with a dump in its middle.
constexpr size_t kConvincingRises = 3;
constexpr size_t kStepsForALull = 6;

struct Rise {
  double amount;
  Interval step;
  bool is_real = false;
};

// The upper one of two.
double median(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::sort(values);
  return values[values.size() / 2];
}

template <class Figure>
double median_where_rising(const std::vector<Rise>& rises, Figure figure) {
  std::vector<double> values;
  for (const Rise& rise : rises) {
    if (rise.amount > 0) values.push_back(figure(rise));
  }
  return median(std::move(values));
}

double load_in(const Interval& step) { return step.cpu_seconds / step.seconds; }

// A server that waits for requests still wakes now and then.
bool is_idle_beside(const Interval& step, double usual_load) {
  return step.cpu_seconds >= 0 && load_in(step) < std::min(kLoadOfWaiting, usual_load * kLeastPart);
}

std::vector<Rise> rises_between(std::span<const int64_t> levels, std::span<const Interval> steps) {
  std::vector<Rise> rises;
  rises.reserve(steps.size());
  for (size_t at = 0; at < steps.size(); ++at)
    rises.push_back(
        {static_cast<double>(levels[at + 1]) - static_cast<double>(levels[at]), steps[at]});
  return rises;
}

double total_of(std::span<const Rise> rises) {
  return std::accumulate(rises.begin(), rises.end(), 0.0,
                         [](double sum, const Rise& rise) { return sum + rise.amount; });
}

double pace_of(std::span<const Rise> rises) {
  double seconds = 0;
  for (const Rise& rise : rises) seconds += rise.step.seconds;
  return rises.empty() ? 0 : total_of(rises) / seconds;
}

// Less is asked of a step that was short, or in which the process did little. Gives the usual rise.
double mark_real_rises(std::vector<Rise>& rises, double noise) {
  // Where most rises are mere wobble, their median is too.
  const double usual = std::max(median_where_rising(rises, [](auto& rise) { return rise.amount; }),
                                kLeastPart * total_of(rises) / static_cast<double>(rises.size()));
  const double seconds = median_where_rising(rises, [](auto& rise) { return rise.step.seconds; });
  const double cpu = median_where_rising(rises, [](auto& rise) { return rise.step.cpu_seconds; });
  for (Rise& rise : rises) {
    const double work = cpu > 0 && rise.step.cpu_seconds >= 0 ? rise.step.cpu_seconds / cpu : 1;
    const double effort = std::clamp(std::min(work, rise.step.seconds / seconds), kLeastPart, 1.0);
    rise.is_real = rise.amount > std::max(noise, kLeastPart * usual * effort);
  }
  return usual;
}

// A program may load for a while before it serves, and a long series may have a lull.
bool keeps_rising(std::span<const Rise> rises, double usual) {
  const size_t real = std::ranges::count(rises, true, &Rise::is_real);
  if (real < 2 || !rises.back().is_real) return false;
  const size_t late = std::ranges::find(rises, true, &Rise::is_real) - rises.begin();
  if (late > 0 && real < std::max(kConvincingRises, late)) return false;
  const bool falls_back = std::ranges::any_of(
      rises.subspan(late), [&](const Rise& rise) { return rise.amount < -usual; });
  return !falls_back && rises.size() - late - real <= rises.size() / kStepsForALull;
}

bool began_recently(std::span<const Rise> rises, double usual) {
  const auto first = std::ranges::find(rises, true, &Rise::is_real);
  return first != rises.begin() && first != rises.end() &&
         std::all_of(first, rises.end(), [](const Rise& rise) { return rise.is_real; }) &&
         std::all_of(rises.begin(), first,
                     [&](const Rise& rise) { return rise.amount > -kLeastPart * usual; });
}

// Whether `later` rises by less than `part` of `earlier`, both in a second and in a step. Steps
// that only take longer, as rounds of work do on a growing heap, are no sign of a limit.
bool is_slower(std::span<const Rise> later, std::span<const Rise> earlier, double part) {
  const auto mean = [](std::span<const Rise> rises) {
    return total_of(rises) / static_cast<double>(rises.size());
  };
  return pace_of(later) < part * pace_of(earlier) && mean(later) < part * mean(earlier);
}

// A leak also slows down when the load does, but not for each second of processor time.
bool is_slower_for_its_work(std::span<const Rise> later, std::span<const Rise> earlier,
                            double part) {
  const auto work_in = [](std::span<const Rise> rises) {
    double seconds = 0;
    for (const Rise& rise : rises) seconds += rise.step.cpu_seconds;
    return seconds;
  };
  if (work_in(later) <= 0 || work_in(earlier) <= 0) return true;  // it is not known
  return total_of(later) / work_in(later) < part * total_of(earlier) / work_in(earlier);
}

// Compares the first, the middle and the last third, so that a warm-up alone does not count.
void judge_slowing(std::span<const Rise> rises, Course& course) {
  constexpr double kSlightly = 0.9;
  constexpr double kClearly = 0.7;
  constexpr double kSharply = 0.5;
  if (rises.size() < 2) return;
  const size_t third = std::max<size_t>(rises.size() / 3, 1);
  const std::span early = rises.first(third);
  const std::span middle = rises.subspan(third, rises.size() - 2 * third);
  const std::span late = rises.last(third);
  if (!is_slower(late, early, kClearly)) return;
  course.is_slowing = middle.empty() || is_slower(late, middle, kSharply) ||
                      (is_slower(middle, early, kSlightly) && is_slower(late, middle, kSlightly));
  course.levels_off = course.is_steady && rises.size() > kConvincingRises &&
                      is_slower(middle, early, kClearly) && is_slower(late, middle, kClearly) &&
                      is_slower(rises.last(1), rises.last(2), 1) &&
                      is_slower_for_its_work(late, early, kSharply);
}

}  // namespace

Course judge_course(std::span<const int64_t> levels, std::span<const Interval> steps,
                    double noise) {
  std::vector<Rise> rises = rises_between(levels, steps);
  if (total_of(rises) <= 0) return {};
  const double usual = mark_real_rises(rises, noise);
  std::vector<double> loads;
  for (const Rise& rise : rises) {
    if (rise.is_real) loads.push_back(load_in(rise.step));
  }
  const auto says_nothing = [load = median(loads)](const Rise& rise) {
    return !rise.is_real && is_idle_beside(rise.step, load);
  };
  Course course{.ends_idle = says_nothing(rises.back())};
  for (size_t at = 0; at < rises.size(); ++at) {
    if (rises[at].is_real) course.rising_steps.push_back(at);
  }
  std::erase_if(rises, says_nothing);
  course.is_steady =
      keeps_rising(rises, usual) && (!course.ends_idle || loads.size() >= kConvincingRises);
  std::span<const Rise> paced(std::ranges::find(rises, true, &Rise::is_real), rises.end());
  course.is_recent = !course.is_steady && !course.ends_idle && began_recently(rises, usual);
  if (!course.ends_idle) judge_slowing(paced, course);
  course.usual_rate =
      median_where_rising(rises, [](auto& rise) { return rise.amount / rise.step.seconds; });
  if (paced.size() > 2 && pace_of(paced.first(1)) > 3 * pace_of(paced.subspan(1)))
    paced = paced.subspan(1);
  course.rate = std::max(0.0, pace_of(paced));
  return course;
}

int64_t lasting_growth(std::span<const int64_t> levels, std::span<const Interval> steps) {
  const std::vector<bool> idle = find_idle_steps(steps);
  std::vector<double> paces;
  double seconds = 0;
  for (size_t at = 0; const Rise& rise : rises_between(levels, steps)) {
    if (idle[at++]) continue;
    paces.push_back(rise.amount / rise.step.seconds);
    seconds += rise.step.seconds;
  }
  if (paces.empty()) return 0;
  return static_cast<int64_t>(
      std::clamp(std::min(median(paces), paces.back()) * seconds, 0.0, 0x1p62));
}

std::vector<bool> find_idle_steps(std::span<const Interval> steps) {
  double busiest = 0;
  for (const Interval& step : steps) busiest = std::max(busiest, load_in(step));
  std::vector<bool> idle;
  idle.reserve(steps.size());
  for (const Interval& step : steps) idle.push_back(is_idle_beside(step, busiest));
  return idle;
}

bool was_idle(std::span<const Interval> steps) {
  return std::ranges::all_of(steps, [](const Interval& step) {
    return step.cpu_seconds >= 0 && step.cpu_seconds < kLoadOfWaiting * step.seconds;
  });
}

}  // namespace gcdump
