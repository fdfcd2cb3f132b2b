// Says what the native memory of a finding is: whose it is, what leads to it, and how much is used.
#pragma once

#include "analysis/explain/samples.h"

namespace gcdump {

// Sets `native_bulk` and `views` of each suspect that has a sample.
void add_native_details(const PathPatterns& patterns, std::span<const Sample> samples,
                        SiteFinder& sites, Suspects& suspects);

// For memory that no object owns, and for an allocator's free memory.
void name_package(Finding& finding, SiteFinder& sites);

}  // namespace gcdump
