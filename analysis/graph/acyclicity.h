// Tells whether a graph has no cycle, by Kahn's algorithm: as if counting references freed its
// nodes.
#pragma once

#include "analysis/graph/graph.h"

namespace gcdump {

// It keeps its buffers between runs, since it may be run on millions of tiny graphs.
class AcyclicityTest {
 public:
  // Over the arcs that pass `keep_arc(arc)`.
  template <class Keep>
  bool is_acyclic(const Graph& graph, Keep keep_arc) {
    node_count_ = graph.node_count();
    cards_.clear();
    std::fill_n(cards_.extend(node_count_), node_count_, Card{0, kNoArc});
    forks_.clear();
    for (const Node node : graph.nodes()) {
      for (const Arc arc : graph.arcs(node)) {
        const Arc later = graph.ahead_of(arc);
        if (keep_arc(later)) prefetch(&cards_[graph.target(later)]);
        if (keep_arc(arc)) add_arc(node, graph.target(arc));
      }
      if (is_fork(cards_[node])) forks_.close_node();
    }
    const size_t skipped = skip_relays();
    return skipped + free_unreferenced() == node_count_;
  }

 private:
  static constexpr Node kNoArc = UINT32_MAX;

  // Most nodes keep one arc at most, and freeing those reads nothing else.
  struct Card {
    uint32_t count;
    Node next;  // the target of its only arc, or the node count plus its node in `forks_`
  };

  bool has_one_arc(Card card) const { return card.next < node_count_; }
  bool is_fork(Card card) const { return !has_one_arc(card) && card.next != kNoArc; }
  IndexRange arcs_of(Card fork) const { return forks_.arcs(fork.next - node_count_); }

  void add_arc(Node source, Node target) {
    ++cards_[target].count;
    Card& card = cards_[source];
    if (has_one_arc(card)) {
      forks_.add_arc(std::exchange(card.next, node_count_ + forks_.node_count()));
    }
    if (card.next == kNoArc) {
      card.next = target;
    } else {
      forks_.add_arc(target);
    }
  }

  bool is_relay(Node node) const;
  size_t skip_relays();
  size_t free_unreferenced();
  void prefetch_freed(size_t front) const;

  Node node_count_ = 0;
  BigVector<Card> cards_;
  Graph forks_;  // the arcs of the nodes that have several
  BigVector<Node> freed_;
};

}  // namespace gcdump
