#include "analysis/source/line_candidates.h"

#include <algorithm>

namespace gcdump {

void LineCandidates::add(int score, Place place, std::string function, Basis basis) {
  if (is_own_code(place.file)) best_own_ = std::max(best_own_, score);
  const auto [known, is_new] = by_place_.try_emplace({place.line, place.file}, list_.size());
  if (is_new)
    list_.push_back({score, {Site::Role::kKeeps, basis, std::move(place), std::move(function)}});
  list_[known->second].score = std::max(list_[known->second].score, score);
}

std::vector<Site> LineCandidates::choose(int least) const {
  std::vector<Site> sites;
  for (const bool own : {true, false}) {
    std::vector<const ScoredLine*> lines;
    for (const ScoredLine& line : list_) {
      if (line.site.is_own() == own && line.score >= least) lines.push_back(&line);
    }
    if (lines.empty()) continue;
    std::ranges::stable_sort(lines, std::greater(), &ScoredLine::score);
    const int best = lines[0]->score;
    const auto keep_from = [&](int score) {
      std::erase_if(lines, [&](const ScoredLine* line) { return line->score < score; });
    };
    keep_from(best - kNearlyAsLikely);
    const bool is_certain = lines.size() == 1 && best > kPassesCallback;
    const size_t most = own && best > kLeadsToKeeper ? kMostLines : 1;
    if (lines.size() > most) keep_from(best);
    if (lines.size() > most) continue;
    for (const ScoredLine* line : lines) {
      Site& site = sites.emplace_back(line->site);
      site.is_certain = is_certain;
      site.only_creates = best <= kDefinesHolder;
    }
  }
  return sites;
}

}  // namespace gcdump
