// Finds what threads have in hand: objects that only a C stack, a register or a frame's operands
// hold, and those that are left in a container which is being built or torn down.
//
// Such a word may be stale, so it explains no count and is no root. It only keeps the object from
// being held against the program.
#pragma once

#include "capture/walker/allocators/mallocs.h"
#include "capture/walker/allocators/pymalloc.h"
#include "capture/walker/base/stacks.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

class InHand {
 public:
  InHand(const Runtime& runtime, const Pymalloc& pymalloc, const Mallocs& mallocs,
         const Census& census)
      : runtime_(runtime), pymalloc_(pymalloc), mallocs_(mallocs), census_(census) {}

  // Comes after all that can explain a count.
  void find(const Stacks& stacks, std::span<const Range> saved_by_greenlets);
  void write(Notes& notes) const;

 private:
  struct Hand {
    Position object;
    uint32_t references;
    bool interrupted;
  };

  struct Block {
    Range range;
    bool interrupted;  // such a thread points at it
  };

  static constexpr uint32_t kLeftOut = UINT32_MAX;

  void search_thread(Address thread, const Stacks& stacks);
  void search(Range range, bool interrupted);
  void consider(Address value, bool interrupted);
  bool take(Address value, bool interrupted);
  void take_static(Address value);
  Hand& hand_of(Position position);
  void search_block(Block found);
  void add_neighbours(Range block);
  void add_block(Address value, bool interrupted);
  void enqueue(Block block);
  Range small_block_at(Address address) const;
  Range block_at(Address address) const;
  bool is_freed_tuple(Range block) const;
  bool has_object(Range block, FunctionRef<bool(Address)> test) const;

  const Runtime& runtime_;
  const Pymalloc& pymalloc_;
  const Mallocs& mallocs_;
  const Census& census_;
  HashMap<uint32_t> numbers_;  // of hands, from 1
  PageVector<Hand> hands_;
  HashMap<uint32_t> met_;  // the numbers of blocks, from 1
  PageVector<Block> blocks_;
};

}  // namespace gcdump::walker
