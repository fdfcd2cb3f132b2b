// The costs of packages and of collections in words. None of this text is escaped yet.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/size_reports.h"

namespace gcdump {

std::string name_of(const PackageCost& cost);
// Such as "imported by app.models, through pandas 2.2.0". Empty if the heap does not show it.
std::string importers_of(const PackageCost& cost);
// Empty unless the dump lacks something.
std::string limits_of(const PackageCosts& costs);

std::string format_milliseconds(double milliseconds);
std::string summary_of(const CollectionCost& cost);
inline constexpr std::string_view kRestOfCollection = "imports, and smaller holders";
// What gc.freeze() and other thresholds would change.
std::vector<std::string> advice_on(const CollectionCost& cost);
std::string method_of(const CollectionCost& cost);

}  // namespace gcdump
