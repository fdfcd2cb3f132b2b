// `gcdump show`: one object, its entries or fields, and its referrers.
#pragma once

#include "analysis/results/object_report.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// If there are more than `most_referrers`, those that are alike count as one. Throws UsageError if
// the expression names no object.
ObjectReport show(HeapSession& session, const std::string& expression, size_t most_entries,
                  size_t most_referrers);

}  // namespace gcdump
