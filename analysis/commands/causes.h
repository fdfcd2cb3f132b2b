// Chooses the few causes that explain the memory or its growth.
#pragma once

#include <functional>

#include "analysis/cycles/cycle_groups.h"
#include "analysis/memory/memory_change.h"
#include "analysis/retention/path_patterns.h"
#include "analysis/source/site_finder.h"

namespace gcdump {

// The findings of `cycles`, with their sites.
std::vector<Finding> explain_cycles(const CycleGroups& cycles, SiteFinder& sites);

// What the dumps between two others tell of the growth between those.
struct Sieve {
  // Takes out what did not grow in every step.
  std::function<void(std::vector<Finding>&)> sift = [](std::vector<Finding>&) {};
  int64_t lasting_growth = INT64_MAX;  // of RSS
};

// Sets the report's causes from its findings, its ledger, and `others` that are not among those.
void choose_causes(Report& report, std::vector<Finding> others, const PathPatterns& patterns,
                   SiteFinder& sites, const Sieve& sieve = {});

// Sorts them, gives each its share of `whole`, and drops those under a hundredth.
void rank_causes(std::vector<Finding>& causes, int64_t whole);

}  // namespace gcdump
