// pymalloc's arenas, where objects of up to 512 bytes live whether anything refers to them or not.
#pragma once

#include <optional>
#include <span>

#include "capture/walker/base/function_ref.h"
#include "capture/walker/interpreter/runtime.h"
#include "support/containers/page_vector.h"

namespace gcdump::walker {

// A page or four of blocks of one size.
struct Pool {
  Address address;
  size_t block_size;
  uint32_t arena;
  uint32_t in_use;  // blocks
  Range blocks;     // those that were ever handed out

  bool is_free(Address block) const;
  void for_each_in_use(FunctionRef<void(Range)> visit) const;
};

// The head of the ring of pools that have free blocks of this one's size. A pool that is full has
// left the ring, but it was the first, and so still points at the head.
inline Address head_of_ring(const Layout& layout, Address pool, int most_steps) {
  for (int steps = 0; pool % layout.pool_size == 0; ++steps) {
    require(steps < most_steps);
    pool = word(pool + kPoolPrevious);
  }
  return pool;
}

class Pymalloc {
 public:
  explicit Pymalloc(const Runtime& runtime) : runtime_(runtime) {}

  // Looks for a table of arenas, to which any of `objects` that is small leads. An interpreter may
  // have a table of its own, so this is called with the objects of each.
  void find(Range variables, std::span<const Address> objects);

  // A fault ends the visit of one pool.
  void for_each_pool(FunctionRef<void(const Pool&)> visit) const;
  void for_each_pool_in(Range arena, FunctionRef<void(const Pool&)> visit) const;

  std::span<const Range> arenas() const { return arenas_.span(); }

  // The header that the interpreter's debug hooks put before each allocation, malloc's too.
  size_t prefix() const { return prefix_; }

  bool contains(Address address) const { return Ranges(arenas_.span()).find(address) != nullptr; }

  // For an address in an arena: the size of the allocation that starts there, or 0.
  size_t allocation_size(Address address) const;

  // The same: the block that it lies in, or nothing if that is free.
  Range block_in_use(Address address) const;

 private:
  std::optional<Pool> pool_at(Address address) const;
  std::optional<Pool> find_seed(std::span<const Address> objects);
  void find_prefix_in_malloc(Address object);
  void read_table(Address table, size_t arena_size);

  const Runtime& runtime_;
  PageVector<Range> arenas_;
  PageVector<Range> used_;  // of each, from the first pool to the last one that was ever used
  size_t prefix_ = 0;
};

}  // namespace gcdump::walker
