// Sorts all resident memory into files, stacks, free memory, Python's blocks and native ones.
#pragma once

#include "capture/walker/allocators/mallocs.h"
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

// The resident bytes of an allocator other than glibc's and pymalloc.
struct AllocatorUsage {
  const Allocator* allocator;
  uint64_t in_use;
  uint64_t free;
  uint64_t bookkeeping;
  uint64_t delayed;  // a part of `free`
};

// The executable or a library.
struct MappedImage {
  std::string_view path;
  uint64_t resident;
};

class Inventory {
 public:
  Inventory(const Runtime& runtime, const Mappings& mappings, const Pymalloc& pymalloc,
            const Mallocs& mallocs, const PythonBlocks& python)
      : runtime_(runtime),
        mappings_(mappings),
        pymalloc_(pymalloc),
        mallocs_(mallocs),
        python_(python) {}

  void take(const Stacks& stacks);

  // All parts but native memory and the unknown. Mapped files that are blocks are not in it either.
  MemoryLedger ledger;
  NativeBlocks blocks;
  PageVector<AnonymousMap> maps;  // in rising order
  PageVector<Range> stacks;
  PageVector<SparseArena> sparse_arenas;
  PageVector<AllocatorUsage> allocators;
  PageVector<MappedImage> libraries;
  uint64_t damaged = 0;     // resident bytes of malloc's heaps that cannot be read
  bool has_damage = false;  // that is worth a caveat
  bool has_all_heaps = true;
  bool knows_malloc = false;  // some of Python's blocks are in a malloc that can be read
  const Allocator* unreadable = nullptr;  // one whose version is not known

  uint64_t resident_in(const NativeBlock& block) const;
  const Mallocs& mallocs() const { return mallocs_; }
  bool is_in_allocator(Address address) const {
    return pymalloc_.contains(address) || mallocs_.regions().find(address) != nullptr;
  }
  // The size of pymalloc's block that starts here, or 0.
  size_t small_size_at(Address start) const {
    return pymalloc_.contains(start) ? pymalloc_.allocation_size(start) : 0;
  }
  AnonymousMap* map_at(Address address) const;

 private:
  void count_files();
  void count_pymalloc();
  void count_malloc(const Allocator& allocator);
  void find_stacks(const Stacks& known);
  void add_stack_of(Address thread_pointer);
  void for_each_unclaimed(FunctionRef<void(Range)> visit) const;

  const Runtime& runtime_;
  const Mappings& mappings_;
  const Pymalloc& pymalloc_;
  const Mallocs& mallocs_;
  const PythonBlocks& python_;
  PageVector<Range> found_stacks_;
  HashMap<uint32_t> library_numbers_;  // from 1, by the hash of a path
};

}  // namespace gcdump::walker
