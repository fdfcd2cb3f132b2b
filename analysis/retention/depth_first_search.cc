#include "analysis/retention/depth_first_search.h"

#include <array>

#include "analysis/liveness/in_halves.h"

namespace gcdump {
namespace {

using Number = DepthFirstTree::Number;

// A depth-first search cannot ask for memory far ahead, so it waits for each cache miss. All that
// it needs of an object is first copied to one place, which for most objects makes that one miss.
class DepthFirstSearch {
 public:
  DepthFirstSearch(const CollectedHeap& collected, const ObjectSet& left_out)
      : collected_(collected), heap_(collected.heap), left_out_(left_out), cards_(heap_.count()) {
    in_halves(heap_, [this](IndexRange half) { write_cards(half); });
  }

  DepthFirstTree run() {
    auto entries = in_background([this] { return &collected_.unreachable_entries(); });
    tree_.nodes.push_back(kNoObject);
    tree_.parents.push_back(0);
    for (const Root& root : heap_.roots()) start_at(root.object);
    collected_.external.held_outside.for_each([this](ObjectIndex object) { start_at(object); });
    among_unreachable_ = true;
    for (const ObjectIndex object : *entries.get()) {
      if (cards_[object].number == 0) start_at(object);
    }
    return std::move(tree_);
  }

 private:
  struct Card {
    Number number;  // 0 until the search meets it
    // The targets, last first, each plus one. If they do not fit: kMany, and the range of edges.
    std::array<uint32_t, 3> slots;
  };
  struct Reference {
    Number source;
    ObjectIndex target;
  };
  static constexpr uint32_t kMany = UINT32_MAX;
  static constexpr size_t kAhead = 16;

  bool is_followed(ObjectIndex target) const {
    return heap_.is_tracked(target) || !left_out_.contains(target);
  }

  void write_cards(IndexRange objects) {
    for (const ObjectIndex object : objects) {
      if (collected_.external.leaves.contains(object)) continue;
      const IndexRange edges = heap_.edges(object);
      auto& slots = cards_[object].slots;
      size_t used = 0;
      for (EdgeIndex edge = edges.to; edge-- > edges.from;) {
        if (!is_followed(heap_.target(edge))) continue;
        if (used == slots.size()) {
          slots = {kMany, edges.from, edges.to};
          break;
        }
        slots[used++] = heap_.target(edge) + 1;
      }
    }
  }

  void start_at(ObjectIndex object) {
    pending_.push_back({0, object});
    while (!pending_.empty()) {
      if (pending_.size() > kAhead) prefetch(&cards_[pending_[pending_.size() - kAhead].target]);
      follow(pending_.pop_back());
    }
  }

  void follow(Reference reference) {
    Card& card = cards_[reference.target];
    if (card.number != 0) {
      if (among_unreachable_ && collected_.reachable.contains(reference.target)) return;
      tree_.cross_edges.push_back({reference.source, card.number});
      return;
    }
    card.number = static_cast<Number>(tree_.nodes.size());
    tree_.nodes.push_back(reference.target);
    tree_.parents.push_back(reference.source);
    if (card.slots[0] == kMany) {
      add_many(card.number, {card.slots[1], card.slots[2]});
      return;
    }
    for (const uint32_t slot : card.slots) {
      if (slot == 0) break;
      prefetch(&cards_[slot - 1]);
      pending_.push_back({card.number, slot - 1});
    }
  }

  void add_many(Number source, IndexRange edges) {
    for (EdgeIndex edge = edges.to; edge-- > edges.from;) {
      const ObjectIndex target = heap_.target(edge);
      if (!is_followed(target)) continue;
      if (edge - edges.from < kAhead) prefetch(&cards_[target]);
      pending_.push_back({source, target});
    }
  }

  const CollectedHeap& collected_;
  const Heap& heap_;
  const ObjectSet& left_out_;
  BigVector<Card> cards_;  // by object
  BigVector<Reference> pending_;
  bool among_unreachable_ = false;
  DepthFirstTree tree_;
};

}  // namespace

DepthFirstTree search_depth_first(const CollectedHeap& collected, const ObjectSet& left_out) {
  return DepthFirstSearch(collected, left_out).run();
}

}  // namespace gcdump
