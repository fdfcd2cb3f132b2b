// Makes blocks out of anonymous memory that no known allocator manages.
#pragma once

#include "capture/walker/native/inventory.h"

namespace gcdump::walker {

class MapBuffers {
 public:
  explicit MapBuffers(Inventory& inventory) : inventory_(inventory) {}

  // Such memory has no header that can be read. But whoever has a buffer in it keeps the length
  // right after the pointer. That pointer is at `at`, in a struct that goes on until `end`.
  NativeBlock* add_extent(AnonymousMap& map, Address at, Address end);
  // The structs that lead to such a buffer may lie in the same memory. `depth` is the number of
  // those that have been followed in a row.
  NativeBlock* add_unsized_region(const AnonymousMap& map, Address begin, int depth);

 private:
  Inventory& inventory_;
  HashMap<uint32_t> extents_;  // by their start, from 1
  HashMap<uint32_t> unsized_;  // likewise
};

}  // namespace gcdump::walker
