// pymalloc's arenas, where objects of up to 512 bytes live whether anything refers to them or not.
#pragma once

#include <optional>
#include <span>

#include "capture/walker/base/function_ref.h"
#include "capture/walker/interpreter/interpreter.h"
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

class Pymalloc {
 public:
  explicit Pymalloc(const Interpreter& interpreter) : interpreter_(interpreter) {}

  // Looks for the table of arenas among the interpreter's C variables. Any of `objects` that is
  // small leads to it.
  bool find(Range variables, std::span<const Address> objects);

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

  const Interpreter& interpreter_;
  PageVector<Range> arenas_;
  PageVector<Range> used_;  // of each, from the first pool to the last one that was ever used
  size_t prefix_ = 0;
};

}  // namespace gcdump::walker
