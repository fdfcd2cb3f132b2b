// Recognises threads that only moved from one function to another, as those of a pool do when they
// go idle or take up a job.
#pragma once

#include <optional>

#include "analysis/growth/heap_summary.h"

namespace gcdump {

class MovedThreads {
 public:
  MovedThreads(const HeapSummary& before, const PathPatterns& after, const Suspects& suspects);

  // The most threads that have moved to any one place. It is 0 if the process has more threads
  // than it had, since the new ones could be a leak.
  int64_t count() const { return count_; }
  // The variable or frame that the suspect's path starts from, if several threads have moved there.
  std::optional<PatternIndex> root_of(const Suspect& suspect) const;

 private:
  bool has_gained_threads(PatternIndex pattern) const;

  const BigVector<PathPattern>& patterns_;
  const Suspects& suspects_;
  int64_t count_ = 0;
};

}  // namespace gcdump
