// Gives each native block an owner, by following every word that looks like a pointer.
//
// The search goes breadth first from all objects at once, so the nearest wins even where a global
// list links everyone's blocks. Objects that reach a block in the same step share it. What no
// object reaches goes to the nearest library's variables, and then to the stacks. The rest is lost.
//
// Blocks are full of stale words, most of which point into the middle of another. So a pointer to a
// block's start, from anywhere, goes before one into its middle, unless that is an object's field.
// Likewise, a pointer to a C++ object of another package waits until that package has had its turn.
#pragma once

#include "capture/walker/native/cpp_classes.h"
#include "capture/walker/native/held_objects.h"
#include "capture/walker/native/map_buffers.h"

namespace gcdump::walker {

struct Owner {
  enum Kind : uint8_t { kNobody, kObject, kShared, kLibrary };

  // How an object points at its block, from the surest way to the least.
  enum class Evidence : uint8_t { kStartAndLength, kStart, kIntAtStart, kMiddle, kIntInMiddle };

  Kind kind = kNobody;
  Evidence evidence = Evidence::kStart;
  // The interpreter's tables and the threads' stacks point at many objects that they do not hold.
  bool may_hold_objects = true;
  // An object's position; the two owners that share; or the number of a library's name.
  uint32_t first = 0;
  uint32_t second = 0;
  Position eldest = 0;  // of those that share
  uint64_t bytes = 0;
  Address block = 0;  // one of its blocks
};

class Ownership {
 public:
  struct Visit {
    uint32_t block;
    SearchStep from;    // the step whose block points at this one
    Package package;    // of the nearest C++ object on the way, or else of the owner
    bool is_contested;  // it leads to a C++ object of another package
  };

  // Objects that get only what the ordinary ones have left.
  enum class Rank : uint8_t {
    kInt,  // an address in an int often is only a key or a weak reference
    // Classes and functions have thousands of small blocks, such as docstrings. The stale words in
    // those would be shortcuts into the data of instances.
    kDefinition,
    kUnheldWrapper,  // it belongs to whatever holds its block
  };

  Ownership(const Runtime& runtime, const Mappings& mappings, Inventory& inventory,
            const Census& census, Types& types, HeldObjects& held, CppClasses& classes)
      : runtime_(runtime),
        mappings_(mappings),
        inventory_(inventory),
        census_(census),
        types_(types),
        held_(held),
        classes_(classes) {}

  OwnerIndex add_library(uint32_t name, bool may_hold_objects = false) {
    return add({.kind = Owner::kLibrary, .may_hold_objects = may_hold_objects, .first = name});
  }
  // Keeps objects from claiming the block at `address`, and anything through it. Only if it is
  // `followed` does it lead the library on.
  void reserve(Address address, OwnerIndex library, bool followed);

  // With spread() after each step. All that is added before one spread() competes. The first adds
  // the ordinary objects, and keeps the rest for their turns.
  void add_objects(std::span<const Position> holders);
  void add_objects(Rank rank);
  void add_variables(Range variables, OwnerIndex library) { scan(variables, {library}); }
  void add_reserved();
  // Follows the pointers that were put off, and from now on all.
  void follow_inner_pointers();
  void spread();

  // Owner 0 is nobody. An object has one for each block that it points at.
  std::span<Owner> owners() const { return owners_.span(); }
  // The blocks that were reached, each after the one that leads to it. If a block has changed
  // owners, only the visit at its own `step` counts.
  std::span<const Visit> visits() const { return visits_.span(); }
  NativeBlock& block_at(SearchStep step) const {
    return inventory_.blocks.all()[visits_[step].block];
  }
  // Whether some instance has a pointer with a length into another allocator's memory.
  bool has_extents(const TypeInfo& type) const { return types_with_extents_.get(type.address); }

 private:
  // Where a pointer was found.
  struct Source {
    OwnerIndex owner;
    SearchStep step = kNoStep;
    Package package = 0;
  };

  struct Contact {
    OwnerIndex from;
    OwnerIndex to;
  };

  struct Pointer {
    uint32_t block;
    Source source;
  };

  struct ObjectField {
    Position holder;
    Address at;
  };

  OwnerIndex add(Owner owner);
  std::optional<Rank> rank_of(Position holder, const TypeInfo& type) const;
  void scan_int(Position holder);
  void scan_fields(Position holder, const TypeInfo& type);
  void follow_doubtful_fields();
  void follow_field(ObjectField field, const TypeInfo& type);
  void claim_for_object(NativeBlock& block, Source source);
  void scan(Range range, Source source);
  void scan_words(Range part, Range whole, Source source);
  bool is_stale(Range part, Range whole) const;
  bool may_hold_objects(Source source) const;
  void meet_wrapper(const NativeBlock& block, Source source);
  NativeBlock* block_for(Address at, Address end, Source source);
  void put_off(const NativeBlock& block, Source source);
  void claim(NativeBlock& block, Source source);
  void take(NativeBlock& block, Source source);
  bool is_foreign(const NativeBlock& block, Source source);
  void contest(SearchStep step);
  bool grant_rival_claims();
  void spread_level();
  Address end_of_fields(Position holder, const TypeInfo& type) const;
  OwnerIndex share(OwnerIndex one, OwnerIndex other);
  bool refers_to(OwnerIndex one, OwnerIndex other) const;
  void yield_to_dependencies();

  const Runtime& runtime_;
  const Mappings& mappings_;
  Inventory& inventory_;
  const Census& census_;
  Types& types_;
  HeldObjects& held_;
  CppClasses& classes_;
  MapBuffers buffers_{inventory_};
  PageVector<Owner> owners_;
  PageVector<Visit> visits_;
  size_t done_ = 0;
  PageVector<uint32_t> reserved_;
  std::array<PageVector<Position>, 3> waiting_;  // by rank
  PageVector<ObjectField> doubtful_fields_;
  enum class Reach : uint8_t { kStarts, kMiddles, kMaps } reach_ = Reach::kStarts;
  PageVector<Pointer> put_off_;
  PageVector<Pointer> rival_claims_;  // to blocks that were reached from another package
  HashMap<bool> is_put_off_;
  PageVector<AnonymousMap*> reached_maps_;
  HashMap<OwnerIndex> shared_;  // by two owners
  HashMap<bool> types_with_extents_;
  HashMap<bool> met_;
  PageVector<Contact> contacts_;  // one owner's block points at another's root
};

}  // namespace gcdump::walker
