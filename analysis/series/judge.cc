#include "analysis/series/judge.h"

#include <algorithm>

#include "support/quantity.h"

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
  return !hops.empty() && hops[0].type == "frame" && !hops[0].place.file.empty() &&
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

Judge::Judge(const LevelFinder& levels, std::span<const Outline> outlines,
             std::span<const Interval> steps, Series& series)
    : levels_(levels), outlines_(outlines), steps_(steps.subspan(series.start)), series_(series) {
  for (size_t at = series.start; at + 1 < outlines.size(); ++at) {
    const Outline& earlier = outlines[at];
    const Outline& later = outlines[at + 1];
    has_imports_.push_back(later.imported_modules > earlier.imported_modules);
    if (has_imports_.back() && later.facts.memory.files > earlier.facts.memory.files)
      imported_bytes_ +=
          static_cast<int64_t>(later.facts.memory.files - earlier.facts.memory.files);
  }
}

void Judge::sift_findings(std::vector<Finding>& findings) {
  // So far only the growth of sys.modules is marked as start-up.
  for (Finding& finding : findings) {
    if (!finding.startup) continue;
    const Course course = judge(levels_.of(finding));
    if (leaks_modules(course)) {
      finding.startup = false;
    } else {
      imported_bytes_ += static_cast<int64_t>(finding.bytes);
      new_modules_keep_growing_ |= course.is_steady;
    }
  }
  sift(findings);
}

void Judge::sift_causes(std::vector<Finding>& causes) {
  // These are copies of the report's start-up findings.
  std::erase_if(causes, [](const Finding& cause) { return cause.startup; });
  sift(causes);
  const auto from_imports = std::stable_partition(
      causes.begin(), causes.end(), [](const Finding& cause) { return !cause.startup; });
  std::move(from_imports, causes.end(), std::back_inserter(series_.passing));
  causes.erase(from_imports, causes.end());
}

Course Judge::course_of(std::span<const int64_t> levels, double noise) const {
  Course course = judge_course(levels.subspan(series_.start), steps_, noise);
  // All that is known of one step is that it grew.
  course.is_steady |= steps_.size() == 1;
  return course;
}

bool Judge::is_importing() const {
  constexpr ptrdiff_t kFewestStepsWithout = 3;
  // Growth inside a module that the first dump lacks cannot be told from its import.
  return new_modules_keep_growing_ ||
         (has_imports_.back() && std::ranges::count(has_imports_, false) < kFewestStepsWithout);
}

double Judge::seconds() const {
  double seconds = 0;
  for (const Interval& step : steps_) seconds += step.seconds;
  return seconds;
}

void Judge::sift(std::vector<Finding>& findings) {
  const std::unordered_set<std::string> admitted = admit_all(findings);
  std::vector<Finding> steady;
  std::unordered_set<std::string> dropped;
  for (Finding& finding : findings) {
    const Course& course = course_of(finding);
    finding.startup |= is_side_effect_of_imports(finding, course);
    if (admitted.contains(finding.fingerprint)) {
      steady.push_back(std::move(finding));
    } else {
      dropped.insert(finding.fingerprint);
      series_.passing.push_back(std::move(finding));
    }
  }
  for (Finding& finding : steady) {
    if (dropped.contains(finding.mirror_of)) finding.mirror_of.clear();
  }
  findings = std::move(steady);
}

// Gives their fingerprints. The parts of one cause may take turns to grow, and then count together.
std::unordered_set<std::string> Judge::admit_all(std::vector<Finding>& findings) {
  std::unordered_set<std::string> admitted;
  std::unordered_map<std::string_view, std::vector<const Finding*>> mirrors;
  for (Finding& finding : findings) {
    if (finding.trend || admit(finding, levels_.of(finding))) admitted.insert(finding.fingerprint);
    mirrors[finding.mirror_of].push_back(&finding);
  }
  for (Finding& finding : findings) {
    const auto parts = mirrors.find(finding.fingerprint);
    if (parts == mirrors.end() || admitted.contains(finding.fingerprint)) continue;
    Levels sum = levels_.of(finding);
    for (const Finding* part : parts->second) sum.add(levels_.of(*part));
    if (!admit(finding, sum)) continue;
    admitted.insert(finding.fingerprint);
    for (const Finding* part : parts->second) admitted.insert(part->fingerprint);
  }
  return admitted;
}

bool Judge::admit(Finding& finding, const Levels& levels) {
  const Course& course = courses_[finding.fingerprint] = judge(levels);
  finding.trend = {levels.bytes};
  if (!course.is_steady || course.levels_off) return false;
  if (is_too_small_to_tell(finding, levels)) {
    too_small_.insert(finding.fingerprint);
    return false;
  }
  if (series_.timed) finding.trend->rate = course_of(levels.bytes).rate;
  if (finding.trend->rate >= 1) finding.title += ", " + format_rate(finding.trend->rate);
  if (course.is_slowing)
    finding.notes.emplace_back("it is slowing down, as a cache does that is nearly full");
  if (course.ends_idle) {
    finding.notes.emplace_back(
        "it grew for as long as the program worked, which it has stopped doing");
  }
  return true;
}

Course Judge::judge(const Levels& levels) const {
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

size_t Judge::rises_without_imports(const Course& course) const {
  return std::ranges::count_if(course.rising_steps, [&](size_t at) { return !has_imports_[at]; });
}

// Libraries have many small caches with limits that a heap does not show, such as that of `re`, and
// the work that an event loop has in progress may rise by chance in a few captures in a row.
bool Judge::is_too_small_to_tell(const Finding& finding, const Levels& levels) const {
  constexpr int64_t kLargestSmallCache = 256 << 10;
  // Only captures from outside record processor time. Dumps that a program takes itself mark rounds
  // of its work, so there it does not matter how little time they cover.
  if (steps_[0].cpu_seconds < 0 || seconds() >= kBriefWatchSeconds) return false;
  if (finding.kind != Kind::kGrowth || finding.startup || finding.harmless) return false;
  // New threads and open files cost far more than their objects.
  const bool has_new_threads =
      std::ranges::count(finding.sites, Site::Role::kWaits, &Site::role) > 0 &&
      outlines_.back().facts.memory.stacks > outlines_[series_.start].facts.memory.stacks;
  return is_held_by_library(finding) && !has_new_threads && finding.open_files.empty() &&
         levels.bytes.back() - levels.bytes[series_.start] < kLargestSmallCache;
}

// There are only so many files to import, but a program can make modules without end.
bool Judge::leaks_modules(const Course& course) const {
  if (!course.is_steady) return false;
  if (series_.timed && steps_.size() > 1 && seconds() >= kLongestImportSeconds &&
      !course.is_slowing)
    return true;
  std::vector<int64_t> generated;
  generated.reserve(outlines_.size());
  for (const Outline& outline : outlines_) generated.push_back(outline.generated_modules);
  const Outline& first = outlines_[series_.start];
  const Outline& last = outlines_.back();
  return course_of(generated).is_steady && last.generated_modules - first.generated_modules >
                                               last.imported_modules - first.imported_modules;
}

// Imports also fill the caches of the interpreter and of libraries, such as the lists of subclasses
// and the compiled regular expressions.
bool Judge::is_side_effect_of_imports(const Finding& finding, const Course& course) const {
  return !course.rising_steps.empty() && rises_without_imports(course) == 0 &&
         static_cast<int64_t>(finding.bytes) <= imported_bytes_ && !is_in_own_code(finding);
}

}  // namespace gcdump
