#include "analysis/cycles/cycle_paths.h"

#include <algorithm>

namespace gcdump {
namespace {

struct Candidate {
  Node source;
  Arc arc;
  RankedLink ranked;
};

// Starts the cycle at the object that owns the step at `first`, not in its plumbing.
void rotate_to(const Vocabulary& vocabulary, std::vector<Step>& steps, size_t first) {
  for (size_t moved = 1; moved < steps.size(); ++moved) {
    const size_t before = (first + steps.size() - 1) % steps.size();
    if (!vocabulary.enters_plumbing(steps[before].edge)) break;
    first = before;
  }
  std::rotate(steps.begin(), steps.begin() + static_cast<ptrdiff_t>(first), steps.end());
}

}  // namespace

std::vector<Step> CyclePaths::round(const CycleGroup& group) {
  const Survey& survey = cycles_.survey();
  const IndexRange members = group.example;
  const bool hidden = group.kind == Kind::kHiddenCycle;
  // Each try may search the whole component.
  const size_t most_tries = members.size() < 100'000 ? 8 : 1;

  std::vector<Candidate> candidates;
  region_.for_each_inner_arc(members, [&](Node node, Arc arc) {
    const ObjectIndex object = region_.object(node);
    if (!(hidden ? is_hidden(survey.heap, object, region_.edge(arc)) : cycles_.is_cut(arc))) return;
    RankedLink ranked = cycles_.links().of(arc);
    if (hidden) {
      ranked.rank = cycles_.links()[ranked.link].hop.unseen ? Rank::kStored : Rank::kBuiltin;
    } else {
      ranked.rank = group.cuts.at(ranked.link).rank;
      // Of a class's own cycles, this is the one that people know.
      if (cycles_.links()[ranked.link].hop.edge == ".__mro__") ranked.rank = Rank::kResettable;
    }
    if (!candidates.empty() && cycles_.links().precedes(ranked, candidates[0].ranked)) {
      candidates.clear();
    }
    const bool equal = candidates.empty() || candidates[0].ranked.link == ranked.link;
    if (equal && candidates.size() < most_tries) candidates.push_back({node, arc, ranked});
  });

  std::vector<Step> best;
  for (const Candidate& candidate : candidates) {
    std::vector<Step> steps = round_through(candidate.source, candidate.arc,
                                            [&](Node node) { return members.contains(node); });
    if (best.empty() || steps.size() < best.size()) best = std::move(steps);
  }
  const auto cut = std::find_if(best.begin(), best.end(), [](Step step) { return step.cut; });
  rotate_to(survey.vocabulary, best, cut == best.end() ? 0 : cut - best.begin());
  return best;
}

std::vector<Step> CyclePaths::trace_back(Node source) {
  std::vector<Step> steps;
  const Visit* last = std::find_if(queue_.begin(), queue_.end(),
                                   [&](const Visit& visit) { return visit.node == source; });
  for (uint32_t at = last == queue_.end() ? kNone : last - queue_.begin(); at != kNone;) {
    const Visit visit = queue_[at];
    at = visit.from;
    const Node holder = at == kNone ? source : queue_[at].node;
    steps.push_back({region_.object(holder), region_.edge(visit.by), cycles_.is_cut(visit.by)});
  }
  std::reverse(steps.begin(), steps.end());
  for (const Visit& visit : queue_) reached_.erase(visit.node);
  return steps;
}

}  // namespace gcdump
