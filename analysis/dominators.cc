#include "analysis/dominators.h"

#include <algorithm>
#include <numeric>

#include "analysis/least_on_path.h"

namespace gcdump {
namespace {

// The order in which a depth-first search meets the objects. 0 is the root.
using Number = uint32_t;

// Lengauer and Tarjan's semidominators, and from them the dominators as nearest common ancestors.
class DominatorSearch {
 public:
  explicit DominatorSearch(const Survey& survey)
      : survey_(survey), heap_(survey.heap), seen_(heap_.count()) {
    search();
    sort_cross_edges();
    find_dominators(find_semidominators());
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
  struct Reference {
    Number source;
    uint32_t target;  // an object, until sort_cross_edges() makes it a number
  };

  void search() {
    objects.push_back(kNoObject);
    dominators.push_back(0);
    for (const Root& root : heap_.roots()) start_at(root.object);
    survey_.accounts.held_outside.for_each([this](ObjectIndex object) { start_at(object); });
    first_unreachable_ = static_cast<Number>(objects.size());
    for (const ObjectIndex object : survey_.unreachable_entries()) {
      if (!seen_.contains(object)) start_at(object);
    }
    frames_ = {};
  }

  void start_at(ObjectIndex object) {
    follow(0, object);
    while (!frames_.empty()) {
      Frame& frame = frames_.back();
      const Number source = frame.number;
      const ObjectIndex target = heap_.target(frame.edges.from++);
      const IndexRange rest = frame.edges;
      if (rest.size() == 0) {
        frames_.pop_back();
        prefetch_way_back();
      } else if (rest.size() >= kAhead) {
        prefetch_object(heap_.target(rest.from + kAhead - 1));
      }
      // The next sibling was asked for with this one, and so has come by the time that this has.
      if (rest.size() > 0 && heap_.is_tracked(target) &&
          heap_.is_tracked(heap_.target(rest.from))) {
        heap_.prefetch_edge(heap_.object(heap_.target(rest.from)).first_edge);
      }
      follow(source, target);
    }
  }

  void follow(Number source, ObjectIndex object) {
    if (!seen_.insert(object)) {
      const bool from_garbage = source >= first_unreachable_ && survey_.reachable.contains(object);
      if (!from_garbage) cross_edges_.push_back({source, object});
      return;
    }
    if (survey_.accounts.private_leaves.contains(object)) {
      private_leaves_.push_back({source, object});
      return;
    }
    const auto number = static_cast<Number>(objects.size());
    objects.push_back(object);
    dominators.push_back(source);
    const IndexRange edges = heap_.edges(object);
    if (edges.size() == 0) return;
    frames_.push_back({number, edges});
    for (const EdgeIndex edge : edges.first(kAhead)) prefetch_object(heap_.target(edge));
  }

  void prefetch_object(ObjectIndex object) const {
    seen_.prefetch_bit(object);
    survey_.accounts.private_leaves.prefetch_bit(object);
    // Most untracked objects are private leaves, which are never read.
    if (heap_.is_tracked(object)) prefetch(&heap_.object(object));
  }

  void prefetch_way_back() const {
    if (frames_.size() <= size_t{2} * kAhead) return;
    heap_.prefetch_edge(frames_[frames_.size() - size_t{2} * kAhead].edges.from);
    const ObjectIndex soon = heap_.target(frames_[frames_.size() - kAhead].edges.from);
    survey_.reachable.prefetch_bit(soon);
    prefetch_object(soon);
  }

  // Afterwards the other sources of a number n are sources_[first_source_[n] ... [n + 1]).
  void sort_cross_edges() {
    const auto ahead = [](const auto& items, size_t at, size_t distance) {
      return items[std::min(at + distance, items.size() - 1)];
    };
    {
      BigVector<Number> numbers(heap_.count());
      for (Number number = 1; number < objects.size(); ++number) {
        prefetch(&numbers[ahead(objects, number, kScanAhead)]);
        numbers[objects[number]] = number;
      }
      for (size_t at = 0; at < cross_edges_.size(); ++at) {
        prefetch(&numbers[ahead(cross_edges_, at, kScanAhead).target]);
        cross_edges_[at].target = numbers[cross_edges_[at].target];
      }
    }
    first_source_.grow_to(objects.size() + 2);
    for (size_t at = 0; at < cross_edges_.size(); ++at) {
      prefetch(&first_source_[ahead(cross_edges_, at, kScanAhead).target + 2]);
      ++first_source_[cross_edges_[at].target + 2];
    }
    std::partial_sum(first_source_.begin(), first_source_.end(), first_source_.begin());
    sources_.grow_to(cross_edges_.size());
    for (size_t at = 0; at < cross_edges_.size(); ++at) {
      prefetch(&first_source_[ahead(cross_edges_, at, kScanAhead).target + 1]);
      prefetch(sources_.data() + first_source_[ahead(cross_edges_, at, kScanAhead / 2).target + 1]);
      sources_[first_source_[cross_edges_[at].target + 1]++] = cross_edges_[at].source;
    }
    cross_edges_ = {};
  }

  BigVector<Number> find_semidominators() {
    const auto count = static_cast<Number>(objects.size());
    BigVector<Number> semis(count);
    LeastOnPath forest(count);
    Number next_tree = count;  // from here on, the numbers hang from the root by another way
    for (Number number = count; --number > 0;) {
      const Number parent = dominators[number];
      Number semi = parent;
      for (uint32_t at = first_source_[number + 1]; at-- > first_source_[number] && semi != 0;) {
        if (at >= kScanAhead) {
          forest.prefetch_node(sources_[at - kScanAhead]);
          forest.prefetch_above(sources_[at - kScanAhead / 2]);
        }
        const Number source = sources_[at];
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
    first_source_ = {};
    sources_ = {};
    return semis;
  }

  // A number's dominator is the last of its parent's, or the parent, that is not past its
  // semidominator. `chain` lists those, and is changed and changed back as the search was.
  void find_dominators(const BigVector<Number>& semis) {
    struct Change {
      uint32_t place;
      Number before;
    };
    BigVector<Number> chain(objects.size());
    BigVector<Change> changes(1);
    for (Number number = 1; number < objects.size(); ++number) {
      const Number parent = dominators[number];
      while (chain[changes.back().place] != parent) {
        const Change change = changes.pop_back();
        chain[change.place] = change.before;
      }
      uint32_t place = changes.back().place + 1;
      if (semis[number] != parent) {
        place =
            std::upper_bound(chain.begin(), chain.begin() + place, semis[number]) - chain.begin();
      }
      dominators[number] = chain[place - 1];
      changes.push_back({place, std::exchange(chain[place], number)});
    }
  }

  static constexpr uint32_t kAhead = 8;
  static constexpr uint32_t kScanAhead = 48;

  const Survey& survey_;
  const Heap& heap_;
  Number first_unreachable_ = UINT32_MAX;
  ObjectSet seen_;
  BigVector<Frame> frames_;
  // The one holder of such a leaf dominates it, so it stays out of the search.
  BigVector<Reference> private_leaves_;
  BigVector<Reference> cross_edges_;
  BigVector<uint32_t> first_source_;
  BigVector<Number> sources_;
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
