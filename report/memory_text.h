// The ledger of resident memory in words, and as a table.
#pragma once

#include "analysis/results/report.h"
#include "report/style.h"

namespace gcdump {

struct ShownPart {
  std::string_view key;
  std::string_view brief;
  std::string_view title;
  uint64_t bytes;
};

// The parts of RSS as people see them, where shared memory is apart from the rest.
std::vector<ShownPart> shown_parts(const MemoryLedger& ledger);

// The larger parts on one line, or their changes since `before`. Empty without a ledger.
std::string ledger_line(const HeapFacts& heap, const HeapFacts* before = nullptr);
std::string ledger_table(const HeapFacts& heap, const Style& style);

// Such as "98%".
std::string format_share(double share);

}  // namespace gcdump
