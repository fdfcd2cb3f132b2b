// pymalloc's arenas, where objects of up to 512 bytes live whether anything refers to them or not.
#pragma once

#include <optional>

#include "capture/walker/heap.h"

namespace gcdump::walker {

class Arenas {
 public:
  explicit Arenas(Heap& heap) : heap_(heap) {}

  // Looks for the table of arenas among the interpreter's C variables.
  bool find(Range variables);

  // Adds to the census the live objects that nothing has led to.
  void add_strays();

  bool contains(Address address) const { return Ranges(arenas_.span()).find(address) != nullptr; }

  // For an address in an arena: the size of the allocation that starts there, or 0.
  size_t allocation_size(Address address) const;

 private:
  struct Pool;

  std::optional<Pool> pool_at(Address address) const;
  std::optional<Pool> find_seed();
  void read_table(Address table);
  void add_strays(const Pool& pool);
  Address object_in(Address start, size_t size) const;

  Heap& heap_;
  PageVector<Range> arenas_;  // from the first pool to the last one that was ever used
  size_t prefix_ = 0;         // the allocator's debug hooks put a header before each allocation
};

// The object that an allocation of `size` bytes starts with, if it looks like a live one whose type
// is in the census. `preheader` is what lies before the object.
bool is_unlisted_object(Heap& heap, Address object, size_t preheader, size_t size);

// From 3.14 the table of interned strings is tracked, so it must be sealed before the survey.
void seal_tracked_interned_table(Heap& heap);

}  // namespace gcdump::walker
