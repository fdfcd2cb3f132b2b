// Sorts all resident memory into files, stacks, free memory, Python's blocks and native ones.
#pragma once

#include "capture/walker/allocators/glibc_malloc.h"
#include "capture/walker/allocators/pymalloc.h"
#include "capture/walker/base/hash_map.h"
#include "capture/walker/base/stacks.h"
#include "capture/walker/native/native_blocks.h"
#include "capture/walker/tables/python_blocks.h"
#include "formats/memory_ledger.h"

namespace gcdump::walker {

// Anonymous memory that is neither malloc's nor pymalloc's, nor a stack.
struct AnonymousMap {
  Range range;
  uint64_t resident;  // less what has been charged to objects
  bool is_opaque;     // it may be the heap of an allocator that cannot be read
  bool has_objects;
  OwnerIndex owner;  // the library that points into it most, if one has a majority
  uint32_t lead;     // in that vote
};

struct SparseArena {
  Range range;
  uint64_t free;
};

class Inventory {
 public:
  Inventory(const Interpreter& interpreter, const Mappings& mappings, const Pymalloc& pymalloc,
            const GlibcMalloc& malloc, const PythonBlocks& python)
      : interpreter_(interpreter),
        mappings_(mappings),
        pymalloc_(pymalloc),
        malloc_(malloc),
        python_(python) {}

  void take(const Stacks& stacks);

  // All parts but native memory and the unknown. Mapped files that are blocks are not in it either.
  MemoryLedger ledger;
  NativeBlocks blocks;
  PageVector<AnonymousMap> maps;  // in rising order
  PageVector<Range> stacks;
  PageVector<SparseArena> sparse_arenas;
  uint64_t damaged = 0;  // resident bytes of malloc's heaps that cannot be read
  bool has_all_heaps = true;
  bool uses_glibc = false;  // some of Python's blocks are its chunks

  uint64_t resident_in(const NativeBlock& block) const;
  bool is_in_malloc(Address address) const {
    return Ranges(malloc_.ranges()).find(address) != nullptr;
  }
  AnonymousMap* map_at(Address address) const;

 private:
  void count_files();
  void count_pymalloc();
  void count_malloc();
  void find_stacks(const Stacks& known);
  void add_stack_of(Address thread_pointer);
  void for_each_unclaimed(FunctionRef<void(Range)> visit) const;

  const Interpreter& interpreter_;
  const Mappings& mappings_;
  const Pymalloc& pymalloc_;
  const GlibcMalloc& malloc_;
  const PythonBlocks& python_;
  PageVector<Range> found_stacks_;
  HashMap<bool> is_image_;  // by the hash of a name
};

}  // namespace gcdump::walker
