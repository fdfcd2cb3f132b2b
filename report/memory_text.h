// The ledger of resident memory in words, and as a table.
#pragma once

#include "analysis/results/report.h"
#include "report/style.h"

namespace gcdump {

// What a part of kLedgerParts is called.
std::string_view part_title(std::string_view key);

// The larger parts on one line, or their changes since `before`. Empty without a ledger.
std::string ledger_line(const HeapFacts& heap, const HeapFacts* before = nullptr);
std::string ledger_table(const HeapFacts& heap, const Style& style);

// Such as "98%".
std::string format_share(double share);

}  // namespace gcdump
