// Collects the pointers from native blocks to Python objects, and decides which hold a count.
//
// As with any guess, a pointer is taken only if the object has a count that nothing else explains.
#pragma once

#include "capture/walker/discover/guesser.h"
#include "capture/walker/native/native_blocks.h"

namespace gcdump::walker {

class HeldObjects {
 public:
  struct Pointer {
    SearchStep from;
    Position object;
    // Many earlier pointers in its block cannot hold a count, so all of them may be left over.
    bool is_among_stale = false;
  };

  // An object that its own native block points back at, as a tensor's TensorImpl does. Whatever
  // holds that block keeps the object alive through it.
  struct Wrapper {
    Guesser::BackPointer pointer;
    bool is_block_shared = false;  // something other than the object leads to the block
  };

  HeldObjects(const Runtime& runtime, Census& census) : runtime_(runtime), census_(census) {}

  void add_wrappers(std::span<const Guesser::BackPointer> pointers, NativeBlocks& blocks);
  // Whether it is a wrapper that no object or root refers to.
  bool is_held_only_through_block(Position object) const { return waiting_.get(object + 1ULL); }
  Wrapper& wrapper_of(const NativeBlock& block) const {
    return wrappers_[wrapper_numbers_.get(block.begin) - 1];
  }

  // For the word at `at` in `block`, which may be anything. The words of a block come in order.
  void consider(Address at, Range block, SearchStep from);
  void add(Pointer pointer) { pointers_.push_back(pointer); }

  // Drops the pointers that `is_sound` rejects and those that seem stale, and counts the rest.
  // `is_typed` says whether the block is a C++ object, whose fields a constructor has set.
  void settle(FunctionRef<bool(Pointer)> is_sound, FunctionRef<bool(SearchStep)> is_typed);
  std::span<const Pointer> pointers() const { return pointers_.span(); }
  // A wrapper whose block nothing else leads to may be what keeps itself alive.
  void add_self_references(Describer& describer);

 private:
  bool is_registry_entry(Address at, Range block, Address object) const;
  void drop_stale_pointers(FunctionRef<bool(SearchStep)> is_typed);

  const Runtime& runtime_;
  Census& census_;
  SearchStep current_ = kNoStep;
  int64_t credit_ = 0;  // rises with each pointer in that block that can hold a count
  PageVector<Pointer> pointers_;
  PageVector<Wrapper> wrappers_;
  HashMap<uint32_t> wrapper_numbers_;  // by the start of the block, from 1
  HashMap<bool> waiting_;              // by position plus one
  HashMap<bool> is_matched_;           // likewise
  HashMap<int64_t> balance_;           // by type
};

}  // namespace gcdump::walker
