// Finds the finding that each sample in a dump belongs to, and gives the findings their stacks.
#pragma once

#include <map>
#include <unordered_map>

#include "analysis/observation/stack_tally.h"
#include "analysis/retention/suspects.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

class ObservedStacks {
 public:
  ObservedStacks(HeapSession& session, const Suspects& suspects);

  // Gives the finding its stacks, and a site for each line that they show first. Its waiters must
  // be known.
  void add_to(size_t suspect, Finding& finding);

 private:
  // An object that a sample names.
  struct Found {
    PatternIndex pattern = PathPattern::kNoParent;
    double bytes_below = 0;  // with its own
  };
  using Samples = std::vector<WeighedSample>;

  void find_objects();
  Found found(uint64_t id) const;
  Samples stores_of(size_t suspect) const;
  Samples allocations_of(size_t suspect, const Finding& finding, bool of_tasks) const;
  Samples thread_starts_of(const Finding& finding) const;
  void add_stacks(const Samples& samples, const ObservedStack& sort, Finding& finding);
  ObservedStack::Frame describe(const PythonFrame& frame, bool is_caller);

  HeapSession& session_;
  const Suspects& suspects_;
  std::unordered_map<uint64_t, Found> objects_;             // by id
  std::unordered_map<uint64_t, const BlockOwner*> owners_;  // by the address of the block
};

}  // namespace gcdump
