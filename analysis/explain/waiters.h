// Says so where a cause is threads, greenlets or tasks that never finish.
#pragma once

#include <unordered_map>
#include "analysis/explain/remedies.h"
#include "analysis/explain/samples.h"
#include "analysis/naming/stacks.h"

namespace gcdump {

class Waiters {
 public:
  Waiters(const PathPatterns& patterns, const Suspects& suspects);

  void explain(const Sample& sample, Finding& finding, Shapes& shapes) const;

 private:
  void describe(const Stack& stack, uint64_t count, const Sample& sample, Finding& finding,
                Shapes& shapes) const;

  const PathPatterns& patterns_;
  const Suspects& suspects_;
  std::unordered_map<uint64_t, Stack> stacks_;   // by id
  std::unordered_map<uint64_t, int64_t> alike_;  // by signature
};

}  // namespace gcdump
