// What a free-threaded build has put off: changes to counts, and frees.
//
// A collection catches up with all of it before it looks at any count, so the walk does the same.
// Other builds put nothing off.
#pragma once

#include "capture/walker/allocators/mallocs.h"
#include "capture/walker/interpreter/runtime.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

class PendingCounts {
 public:
  PendingCounts(const Runtime& runtime, Census& census) : runtime_(runtime), census_(census) {}

  // Comes after the tracked objects have been found, and before any count is read.
  void correct_counts();
  // For the objects that are left only until their thread runs again.
  void add_roots(Notes& notes);
  void free_delayed_blocks(Mallocs& mallocs, size_t prefix) const;

 private:
  void add_counts_of_thread(const Interpreter& interpreter, Address heaps);
  void release_unmerged(Address stack);
  void release(Address object);
  // `take` gets an address, and whether that is of an object which is to lose a count.
  void for_each_delayed(const Interpreter& interpreter,
                        FunctionRef<void(Address, bool)> take) const;

  const Runtime& runtime_;
  Census& census_;
  PageVector<Address> released_;
};

}  // namespace gcdump::walker
