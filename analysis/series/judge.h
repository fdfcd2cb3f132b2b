// Sorts the findings of a series into those that keep growing, those that come from imports, and
// those that stopped.
#pragma once

#include <span>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "analysis/series/outline.h"
#include "analysis/series/steps.h"

namespace gcdump {

// In a shorter watch, a cache that is still filling is as likely as a leak.
inline constexpr double kBriefWatchSeconds = 60;

class Judge {
 public:
  // `outlines` and `steps` cover all the dumps. Only those from `series.start` on are judged.
  Judge(const LevelFinder& levels, std::span<const Outline> outlines,
        std::span<const Interval> steps, Series& series);

  // Gives each finding its trend, and moves those that do not keep growing to `series.passing`.
  // What imports explain is marked as start-up.
  void sift_findings(std::vector<Finding>& findings);
  // The same for the causes, which come later. Start-up is not a cause.
  void sift_causes(std::vector<Finding>& causes);

  // `levels` has an entry for each dump.
  Course course_of(std::span<const int64_t> levels, double noise = 0) const;
  // Of a finding that has been sifted.
  const Course& course_of(const Finding& finding) const { return courses_.at(finding.fingerprint); }
  // The memory that new modules and their libraries took.
  int64_t imported_bytes() const { return imported_bytes_; }
  // Whether the imports went on for so long that little can be said about the time after them.
  bool is_importing() const;
  // Whether it grew in every step, but by too little to count in so short a time.
  bool is_too_small(const Finding& finding) const {
    return too_small_.contains(finding.fingerprint);
  }
  double seconds() const;

 private:
  Course judge(const Levels& levels) const;
  std::unordered_set<std::string> admit_all(std::vector<Finding>& findings);
  bool admit(Finding& finding, const Levels& levels);
  void sift(std::vector<Finding>& findings);
  size_t rises_without_imports(const Course& course) const;
  bool is_too_small_to_tell(const Finding& finding, const Levels& levels) const;
  bool leaks_modules(const Course& course) const;
  bool is_side_effect_of_imports(const Finding& finding, const Course& course) const;

  const LevelFinder& levels_;
  std::span<const Outline> outlines_;
  std::span<const Interval> steps_;
  Series& series_;
  std::vector<bool> has_imports_;  // for each step
  int64_t imported_bytes_ = 0;
  std::unordered_set<std::string> too_small_;  // fingerprints
  bool new_modules_keep_growing_ = false;
  std::unordered_map<std::string, Course> courses_;  // by fingerprint
};

}  // namespace gcdump
