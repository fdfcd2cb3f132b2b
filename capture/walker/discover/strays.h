// Live objects that no list and no reference leads to, found by looking into allocations.
#pragma once

#include "capture/walker/allocators/mallocs.h"
#include "capture/walker/allocators/pymalloc.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/python_blocks.h"
#include "capture/walker/tables/types.h"

namespace gcdump::walker {

class Strays {
 public:
  Strays(const Runtime& runtime, Census& census, Types& types)
      : runtime_(runtime), census_(census), types_(types) {}

  // Adds to the census those in pymalloc's pools and in malloc's chunks.
  void add_all(const Pymalloc& pymalloc, const Mallocs& mallocs, const PythonBlocks& known);

  // The object in an allocation, if it looks like a live, untracked one that the census lacks; or
  // 0.
  Address unlisted_object_in(Address start, size_t size);

  // From 3.14 the table of interned strings is tracked, so it must be sealed before it is
  // described.
  void seal_tracked_interned_table();

 private:
  bool is_unlisted_object(Address object, size_t preheader, size_t size);
  void add(Address object);

  const Runtime& runtime_;
  Census& census_;
  Types& types_;
};

}  // namespace gcdump::walker
