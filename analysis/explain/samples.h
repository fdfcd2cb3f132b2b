// Picks the objects that stand for each suspect: where its bytes are, and a typical entry.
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
  std::vector<Tally> variables;  // of frames, by all that lies below them; heaviest first
  SiteFinder::Allocations allocations;
};

// One for each suspect.
std::vector<Sample> take_samples(const PathPatterns& patterns, const Suspects& suspects,
                                 const SiteFinder& sites);

}  // namespace gcdump
