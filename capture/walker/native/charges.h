// What each object is charged for native memory, and the nodes for what several share.
#pragma once

#include "capture/walker/native/native_nodes.h"
#include "capture/walker/native/ownership.h"

namespace gcdump::walker {

class Charges {
 public:
  Charges(Census& census, Names& names, Types& types)
      : census_(census), names_(names), types_(types) {}

  void assign(std::span<const Owner> owners, NativeNodes& nodes);
  void add(Position object, uint64_t bytes);
  uint64_t of(Position object) const;
  std::span<const dump_writer::Charge> all() const { return charges_.span(); }
  // The object or the node that has this owner's memory, or kNowhere for a library.
  Position holder_of(OwnerIndex owner) const { return holders_[owner]; }
  bool is_sharer(Position object) const { return is_sharer_.get(object + uint64_t{1}); }

  void write(Notes& notes);

 private:
  bool list_sharers(std::span<const Owner> owners, OwnerIndex shared);

  Census& census_;
  Names& names_;
  Types& types_;
  HashMap<uint32_t> numbers_;  // of charges, from 1, by position plus one
  PageVector<dump_writer::Charge> charges_;
  PageVector<Position> holders_;  // by owner
  HashMap<bool> is_sharer_;       // by position plus one
  PageVector<Position> sharers_;
  PageVector<OwnerIndex> pending_;
  PageVector<OwnerIndex> seen_by_;
  size_t steps_left_ = 0;
};

}  // namespace gcdump::walker
