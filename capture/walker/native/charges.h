// What each object is charged for native memory, and the nodes for what several share.
#pragma once

#include "capture/walker/describe/describer.h"
#include "capture/walker/native/ownership.h"

namespace gcdump::walker {

class Charges {
 public:
  Charges(Census& census, Names& names, Types& types)
      : census_(census), names_(names), types_(types) {}

  // Adds the nodes to the census, after all objects, and the references to them to `describer`.
  void assign(std::span<const Owner> owners, Describer& describer);
  void add(Position object, uint64_t bytes);
  uint64_t of(Position object) const;

  // The rows of the nodes.
  std::span<const dump_writer::Object> nodes() const { return nodes_.span(); }
  void write(Notes& notes);

 private:
  bool list_sharers(std::span<const Owner> owners, OwnerIndex shared);

  Census& census_;
  Names& names_;
  Types& types_;
  HashMap<uint32_t> numbers_;  // of charges, from 1, by position plus one
  PageVector<dump_writer::Charge> charges_;
  PageVector<dump_writer::Object> nodes_;
  PageVector<Position> sharers_;
  PageVector<OwnerIndex> pending_;
  PageVector<OwnerIndex> seen_by_;
  size_t steps_left_ = 0;
};

}  // namespace gcdump::walker
