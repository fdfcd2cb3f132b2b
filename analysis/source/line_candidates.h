// The lines that may be at fault, each with how likely it is, and the choice of the likeliest.
#pragma once

#include <algorithm>
#include <vector>

#include "analysis/results/finding.h"

namespace gcdump {

// How likely a line is. Each is lowered by how far the line is from the name's home.
inline constexpr int kStores = 100;
inline constexpr int kPassesCallback = 70;
inline constexpr int kCallsKeeper = 60;
inline constexpr int kAddsToNamesake = 55;
inline constexpr int kLeadsToKeeper = 50;
inline constexpr int kUsesHolder = 40;
inline constexpr int kPassesHolder = 30;
inline constexpr int kDefinesHolder = 20;
inline constexpr int kNearlyAsLikely = 4;

inline constexpr size_t kMostLines = 3;

struct ScoredLine {
  int score;
  Site site;
};

class LineCandidates {
 public:
  // A line that is there already keeps the higher score.
  void add(int score, Place place, std::string function);
  template <class Test>
  void drop_if(Test test) {
    std::erase_if(list_, test);
  }

  const std::vector<ScoredLine>& all() const { return list_; }
  // 0 if none is in the user's own code.
  int best_own() const;
  // The likeliest few, the user's own first. With `sure_only`, not those that merely use a name.
  std::vector<Site> choose(bool sure_only);

 private:
  std::vector<ScoredLine> list_;
};

}  // namespace gcdump
