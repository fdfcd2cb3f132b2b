// What a heap does not store with a reference: where it comes from, and its position there.
#pragma once

#include "analysis/naming/readable_paths.h"

namespace gcdump {

class EdgeTable {
 public:
  explicit EdgeTable(const Vocabulary& vocabulary);

  ObjectIndex source_of(EdgeIndex edge) const;
  // The number of items, or of a dict's values, that an object has.
  uint32_t length_of(ObjectIndex object) const {
    const IndexRange edges = heap_.edges(object);
    return items_before(edges.to) - items_before(edges.from);
  }
  // The `.__dict__` that leads to this object, or kNoEdge if it is not a namespace.
  EdgeIndex edge_to_namespace(ObjectIndex dict) const { return namespaces_.find(dict) - 1; }

  // Gives an item whose key the dump lacks, or has only the start of, its position: `[#7]`.
  void name_by_position(const Step& step, Reference& reference) const;

 private:
  static constexpr uint32_t kStride = 32;

  // For one edge in every kStride.
  struct Checkpoint {
    ObjectIndex source;
    uint32_t items_before;
  };

  uint32_t items_before(EdgeIndex edge) const;

  const Vocabulary& vocabulary_;
  const Heap& heap_;
  BigVector<Checkpoint> checkpoints_;
  FlatMap<uint32_t> namespaces_;  // an edge plus one
};

}  // namespace gcdump
