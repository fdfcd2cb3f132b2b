// Strongly connected components, without recursion.
#pragma once

#include <cstdint>

#include "loader/heap.h"

namespace gcdump {

using Node = uint32_t;
using Arc = uint32_t;

// Built node by node: add a node's arcs, then close it.
class Graph {
 public:
  Graph() { first_.push_back(0); }

  void add_arc(Node target) { targets_.push_back(target); }
  void close_node() { first_.push_back(arc_count()); }
  void clear() {
    first_.shrink_to(1);
    targets_.clear();
  }

  Node node_count() const { return static_cast<Node>(first_.size() - 1); }
  Arc arc_count() const { return static_cast<Arc>(targets_.size()); }
  IndexRange nodes() const { return {0, node_count()}; }
  IndexRange arcs() const { return {0, arc_count()}; }
  IndexRange arcs(Node node) const { return {first_[node], first_[node + 1]}; }
  Node target(Arc arc) const { return targets_[arc]; }

 private:
  BigVector<Arc> first_;
  BigVector<Node> targets_;
};

// Pearce's form of Tarjan's algorithm, which needs one number for each node. It keeps its buffers
// between runs, since it may be run on millions of tiny graphs.
class Components {
 public:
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

  // Components are numbered from 0, and every arc between two leads to the higher number.
  uint32_t of(Node node) const { return numbers_[node] - next_component_ - 1; }
  uint32_t count() const { return static_cast<uint32_t>(numbers_.size()) - next_component_; }

 private:
  struct Frame {
    Node node;
    Arc next_arc;
    bool is_root;
  };

  void enter(const Graph& graph, Node node) {
    numbers_[node] = next_visit_++;
    frames_.push_back({node, graph.arcs(node).from, true});
  }

  template <class Keep>
  void step(const Graph& graph, Keep& keep_arc) {
    Frame& frame = frames_.back();
    for (const Arc end = graph.arcs(frame.node).to; frame.next_arc < end; ++frame.next_arc) {
      if (!keep_arc(frame.next_arc)) continue;
      const Node target = graph.target(frame.next_arc);
      if (numbers_[target] == 0) return enter(graph, target);
      if (numbers_[target] < numbers_[frame.node]) {
        numbers_[frame.node] = numbers_[target];
        frame.is_root = false;
      }
    }
    leave(frames_.pop_back());
  }

  // Visit numbers are given back as components close, so they stay below the components' own.
  void leave(Frame frame) {
    if (!frame.is_root) return waiting_.push_back(frame.node);
    for (; !waiting_.empty() && numbers_[waiting_.back()] >= numbers_[frame.node]; --next_visit_) {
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
