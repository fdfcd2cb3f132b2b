#include "analysis/graph/dominators.h"

#include <algorithm>
#include <numeric>

#include "analysis/graph/link_eval_forest.h"

namespace gcdump {
namespace {

using Number = DepthFirstTree::Number;

constexpr uint32_t kEdgesAhead = 48;

// The sources of the cross edges to a number n are sources[first[n] ... first[n + 1]).
struct Incoming {
  BigVector<uint32_t> first;
  BigVector<Number> sources;
};

Incoming sort_by_target(const BigVector<DepthFirstTree::CrossEdge>& edges, size_t count) {
  const auto target_ahead = [&](size_t at, size_t distance) {
    return edges[std::min(at + distance, edges.size() - 1)].target;
  };
  BigVector<uint32_t> first(count + 2);
  for (size_t at = 0; at < edges.size(); ++at) {
    prefetch(&first[target_ahead(at, kEdgesAhead) + 2]);
    ++first[edges[at].target + 2];
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  BigVector<Number> sources(edges.size());
  for (size_t at = 0; at < edges.size(); ++at) {
    prefetch(&first[target_ahead(at, kEdgesAhead) + 1]);
    prefetch(sources.data() + first[target_ahead(at, kEdgesAhead / 2) + 1]);
    sources[first[edges[at].target + 1]++] = edges[at].source;
  }
  return {std::move(first), std::move(sources)};
}

BigVector<Number> find_semidominators(const BigVector<Number>& parents, const Incoming& incoming) {
  const auto& [first, sources] = incoming;
  const auto count = static_cast<Number>(parents.size());
  BigVector<Number> semis(count);
  LinkEvalForest forest(count);
  Number next_tree = count;  // from here on, the numbers hang from the root by another way
  for (Number number = count; --number > 0;) {
    const Number parent = parents[number];
    Number semi = parent;
    for (uint32_t at = first[number + 1]; at-- > first[number] && semi != 0;) {
      if (at >= kEdgesAhead) {
        forest.prefetch_node(sources[at - kEdgesAhead]);
        forest.prefetch_above(sources[at - kEdgesAhead / 2]);
      }
      const Number source = sources[at];
      semi = std::min(semi, source <= number     ? source
                            : source < next_tree ? forest.least(source)
                                                 : 0);
    }
    semis[number] = semi;
    if (parent == 0) {
      next_tree = number;
    } else {
      forest.link(parent, number, semi);
    }
  }
  return semis;
}

// A number's dominator is the last of its parent's, or the parent, that is not past its
// semidominator. `chain` lists those, and is changed and changed back as the search was.
void raise_to_dominators(BigVector<Number>& parents, const BigVector<Number>& semis) {
  struct Change {
    uint32_t place;
    Number before;
  };
  BigVector<Number> chain(parents.size());
  BigVector<Change> changes(1);
  for (Number number = 1; number < parents.size(); ++number) {
    const Number parent = parents[number];
    while (chain[changes.back().place] != parent) {
      const Change change = changes.pop_back();
      chain[change.place] = change.before;
    }
    uint32_t place = changes.back().place + 1;
    if (semis[number] != parent) {
      place = std::upper_bound(chain.begin(), chain.begin() + place, semis[number]) - chain.begin();
    }
    parents[number] = chain[place - 1];
    changes.push_back({place, std::exchange(chain[place], number)});
  }
}

}  // namespace

BigVector<Number> find_dominators(BigVector<Number> parents,
                                  BigVector<DepthFirstTree::CrossEdge> cross_edges) {
  Incoming incoming = sort_by_target(cross_edges, parents.size());
  cross_edges = {};
  const BigVector<Number> semis = find_semidominators(parents, incoming);
  incoming = {};
  raise_to_dominators(parents, semis);
  return parents;
}

}  // namespace gcdump
