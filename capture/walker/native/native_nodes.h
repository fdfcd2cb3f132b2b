// The nodes of the dump's graph that stand for native memory. They come after all objects.
#pragma once

#include "capture/walker/describe/describer.h"

namespace gcdump::walker {

class NativeNodes {
 public:
  NativeNodes(Census& census, Describer& describer) : census_(census), describer_(describer) {}

  // Its id is the address of one of its blocks, or near that.
  Position add(Address block, const TypeInfo& type, uint32_t label = 0, uint32_t file = 0);
  // Either end may be an object or a node. The count of an object must have been taken already.
  void add_edge(Position from, Position to, Name name);
  // For a reference from a root.
  void add_count(Position node) { ++rows_[node - first_].refcount; }

  // After all edges, and before the objects are written.
  void finish();
  void write(dump_writer::Lines& out) const;

 private:
  struct Link {
    Position from;
    Edge edge;
  };

  Census& census_;
  Describer& describer_;
  Position first_ = kNowhere;
  PageVector<dump_writer::Object> rows_;
  PageVector<Link> links_;
  PageVector<Edge> edges_;
};

}  // namespace gcdump::walker
