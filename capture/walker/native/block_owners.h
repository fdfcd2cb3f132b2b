// Says what became of the blocks whose allocation `watch` has sampled.
#pragma once

#include "capture/walker/native/charges.h"
#include "capture/walker/tables/names.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

struct FinishedAccount {
  const Census& census;
  const Names& names;
  const Inventory& inventory;
  const Ownership& ownership;
  const Charges& charges;
};

class BlockOwners {
 public:
  explicit BlockOwners(FinishedAccount account) : account_(account) {}

  // Writes a record for each block that is still in use.
  // The positions from `object_count` on are nodes for native memory.
  void write(std::span<const Address> blocks, Position object_count, Notes& notes);

 private:
  FinishedAccount account_;
  HashMap<bool> is_buffer_;
};

}  // namespace gcdump::walker
