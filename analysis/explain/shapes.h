// Describes a cause in the words that remedies are chosen by.
#pragma once

#include "analysis/explain/remedies.h"
#include "analysis/naming/source_locator.h"
#include "analysis/retention/suspects.h"

namespace gcdump {

// From its objects and the path to its weight.
Shapes shapes_of(const PathPatterns& patterns, const Suspect& suspect, const Weight& weight,
                 const SourceLocator& locator);

void add_shapes_of_sites(const Finding& finding, Shapes& shapes);

// Whether the holder is the cache of a method, and keeps instances of its class.
bool keeps_its_own_instances(const Finding& finding);

}  // namespace gcdump
