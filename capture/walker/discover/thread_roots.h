// Roots in threads and suspended greenlets: their own state and their frames.
#pragma once

#include "capture/walker/allocators/mallocs.h"
#include "capture/walker/allocators/pymalloc.h"
#include "capture/walker/discover/operand_roots.h"
#include "capture/walker/interpreter/runtime.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/names.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

void add_thread_roots(const Runtime& runtime, Census& census, Names& names, Notes& notes,
                      OperandRoots& operands);

class GreenletRoots {
 public:
  GreenletRoots(const Runtime& runtime, Census& census, Names& names, Notes& notes,
                OperandRoots& operands)
      : runtime_(runtime), census_(census), names_(names), notes_(notes), operands_(operands) {}

  void add_all(std::span<const Position> greenlets, const Pymalloc& pymalloc,
               const Mallocs& mallocs);

  // Where they have more in hand: their operands, and their states, which lead to their C stacks.
  std::span<const Range> saved() const { return saved_.span(); }

 private:
  void add(Address greenlet, Range state);

  const Runtime& runtime_;
  Census& census_;
  Names& names_;
  Notes& notes_;
  OperandRoots& operands_;
  PageVector<Range> saved_;
};

}  // namespace gcdump::walker
