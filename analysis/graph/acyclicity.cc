#include "analysis/graph/acyclicity.h"

#include <array>

namespace gcdump {

// With one arc in and one out, a relay is freed exactly if its holder is. A few are left out, to
// break a long chain into stretches.
bool AcyclicityTest::is_relay(Node node) const {
  constexpr Node kStretch = 64;
  return cards_[node].count == 1 && has_one_arc(cards_[node]) && node % kStretch != 0;
}

// A chain that is freed node by node waits for memory at every step. So many stretches are walked
// at once, and each one's start is pointed at its end. Gives the number of relays passed.
size_t AcyclicityTest::skip_relays() {
  std::array<Node, 64> starts;
  size_t walking = 0;
  size_t skipped = 0;
  for (Node node = 0; node < node_count_ || walking > 0;) {
    for (; node < node_count_ && walking < starts.size(); ++node) {
      if (!has_one_arc(cards_[node]) || is_relay(node)) continue;
      prefetch(&cards_[cards_[node].next]);
      starts[walking++] = node;
    }
    for (const Node start : std::span(starts).first(std::exchange(walking, 0))) {
      Node& next = cards_[start].next;
      if (!is_relay(next)) continue;
      next = cards_[next].next;
      prefetch(&cards_[next]);
      starts[walking++] = start;
      ++skipped;
    }
  }
  return skipped;
}

size_t AcyclicityTest::free_unreferenced() {
  freed_.clear();
  for (Node node = 0; node < node_count_; ++node) {
    if (cards_[node].count == 0) freed_.push_back(node);
  }
  const auto release = [&](Node node) {
    if (--cards_[node].count == 0) freed_.push_back(node);
  };
  for (size_t at = 0; at < freed_.size(); ++at) {
    prefetch_freed(at);
    const Card card = cards_[freed_[at]];
    if (has_one_arc(card)) release(card.next);
    if (!is_fork(card)) continue;
    for (const Arc arc : arcs_of(card)) release(forks_.target(arc));
  }
  return freed_.size();
}

// Each read that waits for another is asked for at its own distance from the front.
void AcyclicityTest::prefetch_freed(size_t front) const {
  constexpr uint32_t kStride = 12;
  if (freed_.size() - front <= size_t{4} * kStride) return;
  const auto card_at = [&](size_t strides) { return &cards_[freed_[front + strides * kStride]]; };
  prefetch(card_at(4));
  if (has_one_arc(*card_at(3))) prefetch(&cards_[card_at(3)->next]);
  if (is_fork(*card_at(3))) forks_.prefetch_node(card_at(3)->next - node_count_);
  if (is_fork(*card_at(2))) forks_.prefetch_targets(card_at(2)->next - node_count_);
  if (!is_fork(*card_at(1))) return;
  for (const Arc arc : arcs_of(*card_at(1)).first(kStride)) prefetch(&cards_[forks_.target(arc)]);
}

}  // namespace gcdump
