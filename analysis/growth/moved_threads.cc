#include "analysis/growth/moved_threads.h"

#include <algorithm>

namespace gcdump {

MovedThreads::MovedThreads(const HeapSummary& before, const PathPatterns& after,
                           const Suspects& suspects)
    : patterns_(after.all()), suspects_(suspects) {
  const int64_t threads = HeapTotals(after).threads;
  if (threads > before.totals.threads) return;
  for (PatternIndex index = 0; index < patterns_.size(); ++index) {
    // A recursion that deepens has more frames at one place than there are threads.
    if (has_gained_threads(index) && static_cast<int64_t>(patterns_[index].count) < threads)
      count_ = std::max(count_, suspects.amounts[index].count);
  }
}

std::optional<PatternIndex> MovedThreads::root_of(const Suspect& suspect) const {
  PatternIndex root = suspect.entry;
  while (patterns_[root].parent != PathPattern::kNoParent) root = patterns_[root].parent;
  if (!has_gained_threads(root) || suspects_.amounts[root].count > count_) return std::nullopt;
  return root;
}

bool MovedThreads::has_gained_threads(PatternIndex pattern) const {
  return patterns_[pattern].by_thread && suspects_.amounts[pattern].count > 1;
}

}  // namespace gcdump
