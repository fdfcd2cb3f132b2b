#include "analysis/cycles/cycle_paths.h"

#include <algorithm>

namespace gcdump {
namespace {

struct Candidate {
  Node source;
  Arc arc;
  RankedKind ranked;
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
  const CollectedHeap& collected = cycles_.collected();
  const IndexRange members = group.example;
  const bool hidden = group.kind == Kind::kHiddenCycle;
  // Each try may search the whole component.
  const size_t most_tries = members.size() < 100'000 ? 8 : 1;

  std::vector<Candidate> candidates;
  unreachable_.for_each_inner_arc(members, [&](Node node, Arc arc) {
    const ObjectIndex object = unreachable_.object(node);
    if (!(hidden ? is_hidden(collected.heap, object, unreachable_.edge(arc)) : cycles_.is_cut(arc)))
      return;
    RankedKind ranked = cycles_.reference_kinds().of(arc);
    if (hidden) {
      ranked.rank =
          cycles_.reference_kinds()[ranked.kind].hop.unseen ? Rank::kStored : Rank::kBuiltin;
    } else {
      ranked.rank = group.cuts.at(ranked.kind).rank;
      // Of a class's own cycles, this is the one that people know.
      if (cycles_.reference_kinds()[ranked.kind].hop.follows(Link::kBaseClasses))
        ranked.rank = Rank::kResettable;
    }
    if (!candidates.empty() && cycles_.reference_kinds().precedes(ranked, candidates[0].ranked)) {
      candidates.clear();
    }
    const bool equal = candidates.empty() || candidates[0].ranked.kind == ranked.kind;
    if (equal && candidates.size() < most_tries) candidates.push_back({node, arc, ranked});
  });

  std::vector<Step> best;
  for (const Candidate& candidate : candidates) {
    std::vector<Step> steps = round_through(candidate.source, candidate.arc,
                                            [&](Node node) { return members.contains(node); });
    if (best.empty() || steps.size() < best.size()) best = std::move(steps);
  }
  const auto cut = std::find_if(best.begin(), best.end(), [](Step step) { return step.cut; });
  rotate_to(collected.vocabulary, best, cut == best.end() ? 0 : cut - best.begin());
  return best;
}

std::vector<Step> CyclePaths::trace_back(Node source) {
  std::vector<Step> steps;
  const Visit* last = std::find_if(queue_.begin(), queue_.end(),
                                   [&](const Visit& visit) { return visit.node == source; });
  for (uint32_t at = last == queue_.end() ? kNoIndex : last - queue_.begin(); at != kNoIndex;) {
    const Visit visit = queue_[at];
    at = visit.from;
    const Node holder = at == kNoIndex ? source : queue_[at].node;
    steps.push_back(
        {unreachable_.object(holder), unreachable_.edge(visit.by), cycles_.is_cut(visit.by)});
  }
  std::reverse(steps.begin(), steps.end());
  for (const Visit& visit : queue_) reached_.erase(visit.node);
  return steps;
}

}  // namespace gcdump
