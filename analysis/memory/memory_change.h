// A process's memory at one time, or its change since an earlier one.
#pragma once

#include <fmt/format.h>
#include "analysis/results/report.h"

namespace gcdump {

struct MemoryChange {
  const HeapFacts& now;
  const HeapFacts* before;             // null for one dump
  int64_t lasting_growth = INT64_MAX;  // the part of the whole that kept growing

  bool is_known() const { return now.has_ledger && (before == nullptr || before->has_ledger); }

  int64_t of(uint64_t MemoryLedger::*figure) const {
    return static_cast<int64_t>(now.memory.*figure -
                                (before == nullptr ? 0 : before->memory.*figure));
  }

  // The total that shares are fractions of.
  int64_t whole() const {
    return is_known() ? of(&MemoryLedger::rss)
                      : static_cast<int64_t>(now.bytes - (before == nullptr ? 0 : before->bytes));
  }

  // At least a tenth of the whole, and `least` bytes.
  bool is_notable(int64_t bytes, int64_t least) const {
    return bytes >= std::max(least, std::min(whole(), lasting_growth) / 10);
  }

  // A finding about this much of the memory.
  Finding finding(Details details, int64_t bytes) const {
    return {.details = std::move(details),
            .is_change = before != nullptr,
            .bytes = static_cast<uint64_t>(bytes)};
  }
};

}  // namespace gcdump
