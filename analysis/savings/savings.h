// Finds the changes that would keep a program's data and use less memory.
#pragma once

#include "analysis/results/size_reports.h"
#include "analysis/retention/suspects.h"

namespace gcdump {

class HeapSession;

struct FoundSavings {
  Savings savings;
  std::vector<PatternIndex> patterns;  // for each saving, where its largest part is
};

FoundSavings find_savings(HeapSession& session);

// One dump cannot tell a leak from data that is wanted, so each large holder gets its best saving.
void add_best_savings(HeapSession& session, Suspects& suspects);

}  // namespace gcdump
