// pymalloc's arenas, where objects of up to 512 bytes live whether anything refers to them or not.
#pragma once

#include <optional>
#include <span>

#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

class Arenas {
 public:
  explicit Arenas(Heap& heap) : heap_(heap) {}

  // Looks for the table of arenas among the interpreter's C variables.
  bool find(Range variables);

  // Adds to the census the live objects that nothing has led to.
  void add_strays();

  std::span<const Range> all() const { return arenas_.span(); }

  // The header that the allocator's debug hooks put before each allocation.
  size_t prefix() const { return prefix_; }

  bool contains(Address address) const { return Ranges(arenas_.span()).find(address) != nullptr; }

  // For an address in an arena: the size of the allocation that starts there, or 0.
  size_t allocation_size(Address address) const;

 private:
  struct Pool;

  std::optional<Pool> pool_at(Address address) const;
  std::optional<Pool> find_seed();
  void read_table(Address table);
  void add_strays(const Pool& pool);

  Heap& heap_;
  PageVector<Range> arenas_;
  PageVector<Range> used_;  // of each, from the first pool to the last one that was ever used
  size_t prefix_ = 0;
};

}  // namespace gcdump::walker
