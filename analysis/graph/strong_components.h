// Strongly connected components, without recursion.
#pragma once

#include <cstdint>

#include "analysis/graph/graph.h"

namespace gcdump {

// Pearce's form of Tarjan's algorithm, which needs one number for each node. It keeps its buffers
// between runs, since it may be run on millions of tiny graphs.
class StrongComponents {
 public:
  // Over the arcs that pass `keep_arc(source, arc)`.
  template <class Keep>
  void find(const Graph& graph, Keep keep_arc) {
    const Node count = graph.node_count();
    numbers_.clear();
    std::fill_n(numbers_.extend(count), count, 0);
    next_visit_ = 1;
    next_component_ = count;
    for (const Node start : graph.nodes()) {
      if (numbers_[start] != 0) continue;
      enter(graph, start);
      while (!frames_.empty()) step(graph, keep_arc);
    }
  }

  // StrongComponents are numbered from 0, and every arc between two leads to the higher number.
  uint32_t of(Node node) const { return numbers_[node] - next_component_ - 1; }
  uint32_t count() const { return static_cast<uint32_t>(numbers_.size()) - next_component_; }

 private:
  struct Frame {
    Node node;
    Arc next_arc;
    uint32_t visit;
  };

  void enter(const Graph& graph, Node node) {
    numbers_[node] = next_visit_;
    frames_.push_back({node, graph.arcs(node).from, next_visit_++});
  }

  template <class Keep>
  void step(const Graph& graph, Keep& keep_arc) {
    Frame& frame = frames_.back();
    uint32_t& lowest = numbers_[frame.node];
    for (const Arc end = graph.arcs(frame.node).to; frame.next_arc < end; ++frame.next_arc) {
      if (!keep_arc(frame.node, frame.next_arc)) continue;
      const Node target = graph.target(frame.next_arc);
      graph.prefetch_node(target);
      if (numbers_[target] == 0) return enter(graph, target);
      lowest = std::min(lowest, numbers_[target]);
    }
    leave(frames_.pop_back());
    // The way down cannot be foreseen, but the way back can.
    graph.prefetch_queue(
        frames_.size(), [&](size_t depth) { return frames_[frames_.size() - 1 - depth].node; },
        [&](Node target) { prefetch(&numbers_[target]); });
  }

  // Visit numbers are given back as components close, so they stay below the components' own.
  void leave(Frame frame) {
    if (numbers_[frame.node] < frame.visit) return waiting_.push_back(frame.node);
    for (; !waiting_.empty() && numbers_[waiting_.back()] >= frame.visit; --next_visit_) {
      numbers_[waiting_.pop_back()] = next_component_;
    }
    --next_visit_;
    numbers_[frame.node] = next_component_--;
  }

  BigVector<uint32_t> numbers_;
  BigVector<Frame> frames_;
  BigVector<Node> waiting_;
  uint32_t next_visit_ = 0;
  uint32_t next_component_ = 0;
};

}  // namespace gcdump
