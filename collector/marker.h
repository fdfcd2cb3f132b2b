// Marks all that some objects lead to.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "collector/object_stack.h"
#include "loader/heap.h"

namespace gcdump {

enum class Follow : uint8_t { kWhatCollectorSees, kEveryReference };

// A stack alone jumps about the heap, and misses the cache at each object. So once the work proves
// large, the marker sweeps through the heap in order instead, for as long as sweeps are worth their
// price. An object mostly comes after its holder, so one sweep often does all.
template <Follow kFollow>
class Marker {
 public:
  // Objects that are marked from the start are not entered.
  Marker(const Heap& heap, ObjectSet marked)
      : heap_(heap), marked_(std::move(marked)), sweep_price_(marked_.word_count()) {}

  // False if it was marked already.
  bool mark(ObjectIndex object) {
    if (!marked_.insert(object)) return false;
    stack_.push(object);
    return true;
  }

  // Afterwards all that the marked objects lead to is marked. Knowing the leaves saves time.
  void spread(const ObjectSet* leaves = nullptr) {
    for (drain(); !stack_.empty(); drain()) {
      ObjectSet entered = marked_.copy();
      while (!stack_.empty()) entered.erase(stack_.pop());
      if (leaves != nullptr) entered.insert_all(*leaves);
      while (sweep(entered) >= sweep_price_) continue;
      marked_.for_each_not_in(entered, [this](ObjectIndex object) { stack_.push(object); });
    }
  }

  const ObjectSet& marked() const { return marked_; }
  ObjectSet take() { return std::move(marked_); }

 private:
  template <class Visit>
  void follow(EdgeIndex edge, Visit visit) const {
    if constexpr (kFollow == Follow::kEveryReference) {
      visit(heap_.target(edge));
    } else if (heap_.is_tracked(heap_.raw_target(edge))) {
      visit(heap_.raw_target(edge));
    }
  }

  void prefetch_mark(EdgeIndex edge) const {
    follow(edge, [this](ObjectIndex target) { marked_.prefetch_bit(target); });
  }

  // Works off the stack, until it has done as much as a sweep costs. Objects go in batches, so that
  // their cache misses overlap.
  void drain() {
    constexpr size_t kBatch = 256;
    constexpr uint32_t kEdgesAhead = 16;
    std::array<ObjectIndex, kBatch> objects;
    std::array<IndexRange, kBatch> edges;
    for (size_t done = 0, count = 0; !stack_.empty() && done < sweep_price_; done += count) {
      for (count = 0; count < kBatch && !stack_.empty(); ++count) {
        objects[count] = stack_.pop();
        heap_.prefetch_object(objects[count]);
      }
      for (size_t at = 0; at < count; ++at) {
        edges[at] = heap_.edges(objects[at]);
        heap_.prefetch_edge(edges[at].from);
      }
      for (size_t at = 0; at < count; ++at) {
        for (const EdgeIndex edge : edges[at].first(kEdgesAhead)) prefetch_mark(edge);
      }
      for (size_t at = 0; at < count; ++at) {
        for (const EdgeIndex edge : edges[at]) {
          follow(edge, [this](ObjectIndex target) { mark(target); });
        }
      }
    }
  }

  // Enters marked objects in order, and counts them. Those that it marks behind it have to wait.
  size_t sweep(ObjectSet& entered) {
    constexpr EdgeIndex kAhead = 64;
    const EdgeIndex last_edge = heap_.edge_count() - 1;
    size_t count = 0;
    marked_.for_each_not_in(entered, [&](ObjectIndex object) {
      ++count;
      for (const EdgeIndex edge : heap_.edges(object)) {
        prefetch_mark(std::min(edge + kAhead, last_edge));
        follow(edge, [this](ObjectIndex target) { marked_.insert_if(target, true); });
      }
    });
    return count;
  }

  const Heap& heap_;
  ObjectSet marked_;
  const size_t sweep_price_;  // in objects
  ObjectStack stack_;
};

}  // namespace gcdump
