#include "analysis/source/line_candidates.h"

namespace gcdump {

void LineCandidates::add(int score, Place place, std::string function) {
  constexpr size_t kMostCandidates = 200;
  const auto same = std::ranges::find_if(list_, [&](const ScoredLine& other) {
    return other.site.place.line == place.line && other.site.place.file == place.file;
  });
  if (same != list_.end()) {
    same->score = std::max(same->score, score);
  } else if (list_.size() < kMostCandidates) {
    list_.push_back({score, {Site::Role::kKeeps, std::move(place), std::move(function)}});
  }
}

int LineCandidates::best_own() const {
  int best = 0;
  for (const auto& [score, site] : list_) best = std::max(best, site.is_own() ? score : 0);
  return best;
}

std::vector<Site> LineCandidates::choose(bool sure_only) {
  std::ranges::stable_sort(list_, std::greater(), &ScoredLine::score);
  std::vector<Site> sites;
  for (const bool own : {true, false}) {
    const size_t first = sites.size();
    int best = 0;
    for (const auto& [score, site] : list_) {
      if (site.is_own() != own || (sure_only && score <= kUsesHolder)) continue;
      best = std::max(best, score);
      if (score < best - kNearlyAsLikely) break;
      if (sites.size() > first) sites[first].is_certain = false;
      if (sites.size() == first + (own ? kMostLines : 1)) break;
      const bool is_certain = sites.size() == first && score > kPassesCallback;
      sites.emplace_back(site).is_certain = is_certain;
    }
  }
  return sites;
}

}  // namespace gcdump
