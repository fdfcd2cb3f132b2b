// Recognizes the findings that are threads, greenlets or tasks which never finish.
#pragma once

#include <unordered_map>

#include "analysis/explain/samples.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

class WaiterFinder {
 public:
  WaiterFinder(HeapSession& session, const Suspects& suspects);

  // If the finding is one of those, gives it its Waiters and the line at which they wait.
  void inspect(const Sample& sample, Finding& finding) const;

 private:
  void describe(const Stack& stack, uint64_t count, const Sample& sample, Finding& finding) const;

  const PathPatterns& patterns_;
  const Suspects& suspects_;
  std::unordered_map<uint64_t, const Stack*> stacks_;  // by id
  std::unordered_map<uint64_t, int64_t> alike_;        // how many stacks have each signature
};

}  // namespace gcdump
