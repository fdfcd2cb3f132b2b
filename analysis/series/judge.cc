#include "analysis/series/judge.h"

#include <algorithm>

#include "analysis/memory/native_causes.h"

namespace gcdump {
namespace {

// Imports that go on at an even pace for longer than this are not part of a start-up.
constexpr double kLongestImportSeconds = 120;

bool is_in_own_code(const Finding& finding) {
  return is_own_code(finding.place.file) || std::ranges::any_of(finding.sites, &Site::is_own);
}

bool is_held_by_library(const Finding& finding) {
  if (!finding.package.empty()) return true;
  const std::vector<Hop>& hops = finding.path.hops;
  return !hops.empty() && hops[0].is(Family::kFrame) && !hops[0].place.file.empty() &&
         !is_own_code(hops[0].place.file) && std::ranges::none_of(finding.sites, &Site::is_own);
}

std::vector<int64_t> bytes_per_thread(const Levels& levels) {
  std::vector<int64_t> bytes;
  bytes.reserve(levels.threads.size());
  for (size_t at = 0; at < levels.threads.size(); ++at)
    bytes.push_back(levels.bytes[at] / std::max<int64_t>(levels.threads[at], 1));
  return bytes;
}

}  // namespace

SeriesJudge::SeriesJudge(std::span<const Outline> outlines, std::span<const Interval> steps,
                         const Series& series)
    : outlines_(outlines),
      steps_(steps.subspan(series.start)),
      start_(series.start),
      is_timed_(series.is_timed()) {
  for (size_t at = series.start; at + 1 < outlines.size(); ++at) {
    const Outline& earlier = outlines[at];
    const Outline& later = outlines[at + 1];
    has_imports_.push_back(later.imported_modules > earlier.imported_modules);
    const NativeMemory files{NativeMemory::Source::kFiles};
    const int64_t mapped = native_level(files, later.facts) - native_level(files, earlier.facts);
    if (has_imports_.back() && mapped > 0) imported_bytes_ += mapped;
  }
}

void SeriesJudge::add_trends(Suspects& suspects, const HeapSummary& before,
                             const PathPatterns& last) {
  std::vector<Levels> levels = find_levels(outlines_, suspects, before, last);
  for (size_t member = 0; member < levels.size(); ++member) {
    Finding& finding = suspects.list[member].finding;
    const Course& course = finding.trend.emplace(judge(std::move(levels[member]))).course;
    // So far only the growth of sys.modules is marked as start-up.
    if (finding.startup && leaks_modules(course)) finding.startup = false;
    if (!finding.startup) continue;
    imported_bytes_ += static_cast<int64_t>(finding.bytes);
    new_modules_keep_growing_ |= course.is_steady;
  }
}

void SeriesJudge::excuse_warm_up(Finding& finding) const {
  if (!finding.trend) return;
  Trend& trend = *finding.trend;
  if (!finding.is_passing() && is_too_small_to_tell(finding, trend.levels)) {
    trend.outcome = Trend::Outcome::kTooSmall;
    trend.rate = 0;
  }
  // Imports also fill the caches of the interpreter and of libraries, such as the lists of
  // subclasses and the compiled regular expressions.
  const std::vector<size_t>& rising = trend.course.rising_steps;
  finding.startup |= !rising.empty() &&
                     std::ranges::all_of(rising, [&](size_t step) { return has_imports_[step]; }) &&
                     static_cast<int64_t>(finding.bytes) <= imported_bytes_ &&
                     !is_in_own_code(finding);
}

void SeriesJudge::judge_together(std::span<Finding* const> parts) const {
  Levels sum;
  for (const Finding* part : parts) {
    if (!part->trend) return;
    if (sum.bytes.empty()) {
      sum = part->trend->levels;
    } else if (added_bytes(*part) > 0) {
      sum.add(part->trend->levels);
    }
  }
  const Trend whole = judge(sum);
  if (whole.outcome != Trend::Outcome::kKeepsGrowing || is_too_small_to_tell(*parts[0], sum))
    return;
  const auto rise = [&](const Levels& levels) {
    return static_cast<double>(levels.bytes.back() - levels.bytes[start_]);
  };
  for (Finding* part : parts) {
    if (!part->trend) continue;
    const double fraction = rise(sum) > 0 ? rise(part->trend->levels) / rise(sum) : 0;
    part->trend = Trend{whole.outcome, part->trend->levels, whole.course,
                        whole.rate * std::max(fraction, 0.0)};
  }
}

std::vector<int64_t> SeriesJudge::rss() const {
  std::vector<int64_t> levels;
  levels.reserve(outlines_.size());
  for (const Outline& outline : outlines_)
    levels.push_back(static_cast<int64_t>(outline.facts.memory.rss));
  return levels;
}

int64_t SeriesJudge::lasting_growth_of_rss() const {
  const std::vector<int64_t> levels = rss();
  return lasting_growth(std::span(levels).subspan(start_), steps_);
}

Course SeriesJudge::course_of(std::span<const int64_t> levels, double noise) const {
  Course course = judge_course(levels.subspan(start_), steps_, noise);
  // All that is known of one step is that it grew.
  course.is_steady |= steps_.size() == 1;
  return course;
}

bool SeriesJudge::is_importing() const {
  constexpr ptrdiff_t kFewestStepsWithout = 3;
  // Growth inside a module that the first dump lacks cannot be told from its import.
  return new_modules_keep_growing_ ||
         (has_imports_.back() && std::ranges::count(has_imports_, false) < kFewestStepsWithout);
}

double SeriesJudge::seconds() const {
  double seconds = 0;
  for (const Interval& step : steps_) seconds += step.seconds;
  return seconds;
}

Trend SeriesJudge::judge(Levels levels) const {
  Trend trend{.course = course_of(levels)};
  if (trend.course.is_steady && !trend.course.levels_off) {
    trend.outcome = Trend::Outcome::kKeepsGrowing;
    if (is_timed_) trend.rate = course_of(levels.bytes).rate;
  }
  trend.levels = std::move(levels);
  return trend;
}

Course SeriesJudge::course_of(const Levels& levels) const {
  // The size of a full cache wobbles with that of its entries.
  constexpr double kWobble = 0.005;
  constexpr int64_t kManyEntries = 20;
  constexpr double kWobblePerThread = 0.05;
  // What threads hold at a place is limited by their number, unless each of them holds ever more.
  if (!levels.threads.empty()) {
    const std::vector<int64_t> each = bytes_per_thread(levels);
    if (!course_of(each, kWobblePerThread * static_cast<double>(each.back())).is_steady) return {};
  }
  const double noise =
      levels.entries.back() < kManyEntries ? 0 : kWobble * static_cast<double>(levels.bytes.back());
  Course by_bytes = course_of(levels.bytes, noise);
  Course by_entries = course_of(levels.entries);
  if (!by_entries.is_steady) return by_bytes;
  if (!by_bytes.is_steady) return by_entries;
  by_bytes.levels_off &= by_entries.levels_off;
  return by_bytes;
}

// Libraries have many small caches with limits that a heap does not show, such as that of `re`, and
// the work that an event loop has in progress may rise by chance in a few captures in a row.
bool SeriesJudge::is_too_small_to_tell(const Finding& finding, const Levels& levels) const {
  constexpr int64_t kLargestSmallCache = 256 << 10;
  // Only captures from outside record processor time. Dumps that a program takes itself mark rounds
  // of its work, so there it does not matter how little time they cover.
  if (steps_[0].cpu_seconds < 0 || seconds() >= kBriefWatchSeconds) return false;
  if (finding.kind() != Kind::kGrowth || finding.startup || finding.harmless) return false;
  // New threads and open files cost far more than their objects.
  const bool has_new_threads =
      finding.waiters() != nullptr &&
      outlines_.back().facts.memory.stacks > outlines_[start_].facts.memory.stacks;
  return is_held_by_library(finding) && !has_new_threads && finding.open_files.empty() &&
         levels.bytes.back() - levels.bytes[start_] < kLargestSmallCache;
}

// There are only so many files to import, but a program can make modules without end.
bool SeriesJudge::leaks_modules(const Course& course) const {
  if (!course.is_steady) return false;
  if (is_timed_ && steps_.size() > 1 && seconds() >= kLongestImportSeconds && !course.is_slowing)
    return true;
  std::vector<int64_t> generated;
  generated.reserve(outlines_.size());
  for (const Outline& outline : outlines_) generated.push_back(outline.generated_modules);
  const Outline& first = outlines_[start_];
  const Outline& last = outlines_.back();
  return course_of(generated).is_steady && last.generated_modules - first.generated_modules >
                                               last.imported_modules - first.imported_modules;
}

}  // namespace gcdump
