#include "analysis/dominators.h"

#include <algorithm>
#include <numeric>

namespace gcdump {
namespace {

// The order in which a depth-first search meets the objects. 0 is the root.
using Number = uint32_t;

// Lengauer and Tarjan's algorithm, with path compression and without recursion.
class DominatorSearch {
 public:
  explicit DominatorSearch(const Survey& survey) : survey_(survey), heap_(survey.heap) {
    search();
    sort_cross_edges();
    find_dominators();
    for (const auto [holder, leaf] : private_leaves_) {
      objects.push_back(leaf);
      dominators.push_back(holder);
    }
  }

  BigVector<ObjectIndex> objects;  // by number
  BigVector<Number> dominators;    // by number; until the end, the parent in the search

 private:
  struct Frame {
    Number number;
    IndexRange edges;
  };
  // Its one holder dominates it, so it stays out of the search.
  struct PrivateLeaf {
    Number holder;
    ObjectIndex object;
  };
  struct CrossEdge {
    Number source;
    Number target;
  };

  void search() {
    numbers_.grow_to(heap_.count());
    objects.push_back(kNoObject);
    dominators.push_back(0);
    for (const Root& root : heap_.roots()) start_at(root.object);
    survey_.accounts.held_outside.for_each([this](ObjectIndex object) { start_at(object); });
    first_unreachable_ = static_cast<Number>(objects.size());
    for (const ObjectIndex object : find_unreachable_entries(survey_)) {
      if (numbers_[object] == 0) start_at(object);
    }
    numbers_ = {};
    frames_ = {};
  }

  void start_at(ObjectIndex object) {
    follow(0, object);
    while (!frames_.empty()) {
      Frame& frame = frames_.back();
      const Number source = frame.number;
      const ObjectIndex target = heap_.target(frame.edges.from++);
      if (frame.edges.size() == 0) {
        frames_.pop_back();
      } else if (frame.edges.size() > kAhead) {
        prefetch_object(heap_.target(frame.edges.from + kAhead - 1));
      }
      follow(source, target);
    }
  }

  void follow(Number source, ObjectIndex object) {
    if (source != 0 && survey_.accounts.private_leaves.contains(object)) {
      private_leaves_.push_back({source, object});
      return;
    }
    if (const Number known = numbers_[object]) {
      const bool from_garbage = source >= first_unreachable_ && known < first_unreachable_;
      if (!from_garbage) cross_edges_.push_back({source, known});
      return;
    }
    const Number number = numbers_[object] = static_cast<Number>(objects.size());
    objects.push_back(object);
    dominators.push_back(source);
    const IndexRange edges = heap_.edges(object);
    if (edges.size() == 0) return;
    frames_.push_back({number, edges});
    for (const EdgeIndex edge :
         IndexRange{edges.from, edges.from + std::min(edges.size(), kAhead)}) {
      prefetch_object(heap_.target(edge));
    }
  }

  void prefetch_object(ObjectIndex object) const {
    if (survey_.accounts.private_leaves.contains(object)) return;
    prefetch(&numbers_[object]);
    prefetch(&heap_.object(object));
  }

  // Afterwards the other sources of a number n are sources_[first_source_[n] ... [n + 1]).
  void sort_cross_edges() {
    first_source_.grow_to(objects.size() + 2);
    for (const CrossEdge edge : cross_edges_) ++first_source_[edge.target + 2];
    std::partial_sum(first_source_.begin(), first_source_.end(), first_source_.begin());
    sources_.grow_to(cross_edges_.size());
    for (const CrossEdge edge : cross_edges_)
      sources_[first_source_[edge.target + 1]++] = edge.source;
    cross_edges_ = {};
  }

  void find_dominators() {
    const auto count = static_cast<Number>(objects.size());
    forest_.grow_to(count);
    for (Number number = 0; number < count; ++number)
      forest_[number] = {dominators[number], number, 0};
    // The numbers whose semidominator is n form a list that starts at waiting[n].
    BigVector<Number> waiting(count);
    BigVector<Number> next_waiting(count);
    for (Number number = count; number-- > 0;) {
      for (Number node = waiting[number]; node != 0; node = next_waiting[node]) {
        const Number best = evaluate(node, number);
        dominators[node] = forest_[best].semi < forest_[node].semi ? best : number;
      }
      const Number parent = dominators[number];
      Number semi = parent;
      for (const Number source : sources_.slice(first_source_[number], first_source_[number + 1])) {
        semi = std::min(semi, source <= number ? source : forest_[evaluate(source, number)].semi);
      }
      forest_[number].semi = semi;
      if (semi != parent) next_waiting[number] = std::exchange(waiting[semi], number);
    }
    for (Number number = 1; number < count; ++number) {
      if (dominators[number] != forest_[number].semi)
        dominators[number] = dominators[dominators[number]];
    }
  }

  // Of `node` and its ancestors that are numbered above `limit`, the one with the least `semi`.
  Number evaluate(Number node, Number limit) {
    for (Number at = node; forest_[at].ancestor > limit; at = forest_[at].ancestor)
      path_.push_back(at);
    while (!path_.empty()) {
      ForestNode& lower = forest_[path_.pop_back()];
      const ForestNode& upper = forest_[lower.ancestor];
      if (forest_[upper.best].semi < forest_[lower.best].semi) lower.best = upper.best;
      lower.ancestor = upper.ancestor;
    }
    return forest_[node].best;
  }

  struct ForestNode {
    Number ancestor;
    Number best;
    Number semi;
  };

  static constexpr uint32_t kAhead = 8;

  const Survey& survey_;
  const Heap& heap_;
  Number first_unreachable_ = UINT32_MAX;
  BigVector<Number> numbers_;  // by object
  BigVector<Frame> frames_;
  BigVector<PrivateLeaf> private_leaves_;
  BigVector<CrossEdge> cross_edges_;
  BigVector<uint32_t> first_source_;
  BigVector<Number> sources_;
  BigVector<ForestNode> forest_;
  BigVector<Number> path_;
};

std::pair<BigVector<ObjectIndex>, BigVector<Number>> find_dominators(const Survey& survey) {
  DominatorSearch search(survey);
  return {std::move(search.objects), std::move(search.dominators)};
}

}  // namespace

DominatorTree::DominatorTree(const Survey& survey) {
  const Heap& heap = survey.heap;
  const auto [objects, dominators] = find_dominators(survey);
  const auto count = static_cast<Number>(objects.size());

  // A dominator is numbered below what it dominates, so one pass each way is enough.
  BigVector<uint32_t> spans(count, 1);
  for (Number number = count - 1; number > 0; --number) spans[dominators[number]] += spans[number];
  nodes_.grow_to(count);
  nodes_[0] = {kNoObject, count, 0};
  BigVector<uint32_t>& next_child = spans;
  next_child[0] = 1;
  for (Number number = 1; number < count; ++number) {
    const uint32_t node = next_child[dominators[number]];
    nodes_[node] = {objects[number], node + spans[number], 0};
    next_child[dominators[number]] = nodes_[node].end;
    next_child[number] = node + 1;
  }

  // Sums from each node to the last; a subtree's size is the difference of two.
  constexpr uint32_t kAhead = 32;
  uint64_t sum = 0;
  for (uint32_t node = count - 1; node > 0; --node) {
    if (node > kAhead) prefetch(&heap.object(nodes_[node - kAhead].object));
    nodes_[node].retained = sum += heap.size(nodes_[node].object);
  }
  nodes_[0].retained = sum;
  for (TreeNode& node : nodes_) node.retained -= node.end < count ? nodes_[node.end].retained : 0;
}

}  // namespace gcdump
