// The lines that may be to blame, each with a score, and the choice of those worth showing.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "analysis/results/finding.h"

namespace gcdump {

// How likely a line is. The score is lower the farther the line is from where the name is defined.
inline constexpr int kStores = 100;
inline constexpr int kPassesCallback = 70;
inline constexpr int kCallsKeeper = 60;
inline constexpr int kAddsToNamesake = 55;
// A line with one of the remaining scores is shown only if no other line is as likely.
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
  // A line that is already a candidate keeps the higher score.
  void add(int score, Place place, std::string function, Basis basis = Basis::kGuessed);

  template <class Test>
  void drop_if(Test test) {
    const std::vector<ScoredLine> lines = std::exchange(*this, {}).list_;
    for (const ScoredLine& line : lines) {
      if (!test(line)) add(line.score, line.site.place, line.site.function, line.site.basis);
    }
  }

  const std::vector<ScoredLine>& all() const { return list_; }
  // The best score of a line in the user's own code, or 0.
  int best_own() const { return best_own_; }

  // The likeliest lines that score at least `least`, with the user's own first. Lines that are no
  // better than too many others are left out.
  std::vector<Site> choose(int least) const;

 private:
  std::vector<ScoredLine> list_;
  std::map<std::pair<uint32_t, std::string>, size_t> by_place_;
  int best_own_ = 0;
};

}  // namespace gcdump
