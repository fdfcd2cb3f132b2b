// Picks the objects that represent each suspect: a typical entry, and one where most bytes are.
#pragma once

#include "analysis/retention/suspects.h"
#include "analysis/source/site_finder.h"

namespace gcdump {

struct Sample {
  using Position = ShortestPaths::Position;

  PatternIndex heaviest = PathPattern::kNoParent;
  PatternIndex tasks = PathPattern::kNoParent;  // if it has any; or else its coroutines
  Position heavy = 0;                           // a typical object of each of those
  Position task = 0;
  Position entry = 0;
  std::vector<Waiters::Variable> variables;  // of frames; largest first
  SiteFinder::Allocations allocations;
};

// One for each suspect that has an entry.
std::vector<Sample> take_samples(const PathPatterns& patterns, const Suspects& suspects,
                                 const SiteFinder& sites);

}  // namespace gcdump
