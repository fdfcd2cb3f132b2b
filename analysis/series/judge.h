// The trend stage: decides which findings of a series keep growing, which come from imports, and
// which stopped.
#pragma once

#include <span>
#include <vector>

#include "analysis/series/outline.h"
#include "analysis/series/steps.h"

namespace gcdump {

// In a shorter watch, a cache that is still filling is as likely as a leak.
inline constexpr double kBriefWatchSeconds = 60;

class SeriesJudge {
 public:
  // `outlines` and `steps` cover all the dumps. Only those from `series.start` on are judged.
  SeriesJudge(std::span<const Outline> outlines, std::span<const Interval> steps,
              const Series& series);

  // Gives each suspect its trend. They come from a diff of `before` and the last heap.
  void add_trends(Suspects& suspects, const HeapSummary& before, const PathPatterns& last);

  // Once a finding is explained: sets it aside if it is a library's small cache, and marks it as
  // start-up if imports explain it.
  void excuse_warm_up(Finding& finding) const;

  // The parts of one cause may take turns to grow, and then they count together.
  void judge_together(std::span<Finding* const> parts) const;

  // `levels` has an element for each dump.
  Course course_of(std::span<const int64_t> levels, double noise = 0) const;

  std::vector<int64_t> rss() const;
  // The part of the rise of RSS that kept going.
  int64_t lasting_growth_of_rss() const;
  // The memory that new modules and their libraries took.
  int64_t imported_bytes() const { return imported_bytes_; }
  // Whether the imports went on for so long that little can be said about the time after them.
  bool is_importing() const;
  double seconds() const;

 private:
  Trend judge(Levels levels) const;
  Course course_of(const Levels& levels) const;
  bool is_too_small_to_tell(const Finding& finding, const Levels& levels) const;
  bool leaks_modules(const Course& course) const;

  std::span<const Outline> outlines_;
  std::span<const Interval> steps_;
  const size_t start_;
  const bool is_timed_;
  std::vector<bool> has_imports_;  // for each step
  int64_t imported_bytes_ = 0;
  bool new_modules_keep_growing_ = false;
};

}  // namespace gcdump
