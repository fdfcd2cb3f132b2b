// Gives each native block an owner, by following every word that looks like a pointer.
//
// The search goes breadth first from all objects at once, so the nearest wins even where a global
// list links everyone's blocks. Objects that reach a block in the same step share it. What no
// object reaches goes to the nearest library's variables, and then to the stacks. The rest is lost.
//
// Blocks are full of stale words, most of which point into the middle of another. So a pointer to a
// block's start, from anywhere, goes before one into its middle, unless that is an object's field.
#pragma once

#include "capture/walker/native/inventory.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/types.h"

namespace gcdump::walker {

struct Owner {
  enum Kind : uint8_t { kNobody, kObject, kShared, kLibrary };

  // How an object points at its block, from the surest way to the least.
  enum class Evidence : uint8_t { kStartAndLength, kStart, kIntAtStart, kMiddle, kIntInMiddle };

  Kind kind = kNobody;
  Evidence evidence = Evidence::kStart;
  // An object's position; the two owners that share; or the number of a library's name.
  uint32_t first = 0;
  uint32_t second = 0;
  Position eldest = 0;  // of those that share
  uint64_t bytes = 0;
  Address block = 0;  // one of its blocks
};

class Ownership {
 public:
  Ownership(const Interpreter& interpreter, const Mappings& mappings, Inventory& inventory,
            const Census& census, Types& types)
      : interpreter_(interpreter),
        mappings_(mappings),
        inventory_(inventory),
        census_(census),
        types_(types) {}

  OwnerIndex add_library(uint32_t name) { return add({.kind = Owner::kLibrary, .first = name}); }
  // Keeps objects from claiming the block at `address`, and anything through it. Only if it is
  // `followed` does it lead the library on.
  void reserve(Address address, OwnerIndex library, bool followed);

  // In this order, with spread() after each step. All that is added before one spread() competes.
  void add_objects(std::span<const Position> holders);
  void add_variables(Range variables, OwnerIndex library) { scan(variables, library); }
  void add_reserved() { queue_.append(reserved_.begin(), reserved_.size()); }
  // Follows the pointers that were put off, and from now on all.
  void follow_inner_pointers();
  void spread();

  // Owner 0 is nobody. An object has one for each block that it points at.
  std::span<Owner> owners() const { return owners_.span(); }
  // Whether some instance has a pointer with a length into another allocator's memory.
  bool has_extents(const TypeInfo& type) const { return types_with_extents_.get(type.address); }

 private:
  struct Contact {
    OwnerIndex from;
    OwnerIndex to;
  };

  struct InnerPointer {
    uint32_t block;
    OwnerIndex from;
  };

  struct ObjectField {
    Position holder;
    Address at;
  };

  OwnerIndex add(Owner owner);
  void scan_object(Position holder);
  void follow_field(ObjectField field, const TypeInfo& type);
  void claim_for_object(NativeBlock& block, OwnerIndex owner);
  void scan(Range range, OwnerIndex owner);
  NativeBlock* block_for(Address at, Address end, OwnerIndex owner);
  NativeBlock* add_extent(AnonymousMap& map, Address at, Address end);
  NativeBlock* add_glimpse(const AnonymousMap& map, Address begin);
  void put_off(const NativeBlock& block, OwnerIndex owner);
  void claim(NativeBlock& block, OwnerIndex owner);
  OwnerIndex share(OwnerIndex one, OwnerIndex other);
  bool refers_to(OwnerIndex one, OwnerIndex other) const;
  void yield_to_dependencies();

  const Interpreter& interpreter_;
  const Mappings& mappings_;
  Inventory& inventory_;
  const Census& census_;
  Types& types_;
  PageVector<Owner> owners_;
  PageVector<uint32_t> queue_;  // of blocks
  size_t done_ = 0;
  PageVector<uint32_t> reserved_;
  PageVector<ObjectField> doubtful_fields_;
  enum class Reach : uint8_t { kStarts, kMiddles, kMaps } reach_ = Reach::kStarts;
  PageVector<InnerPointer> put_off_;
  HashMap<bool> is_put_off_;
  PageVector<AnonymousMap*> reached_maps_;
  HashMap<OwnerIndex> shared_;  // by two owners
  HashMap<uint32_t> extents_;   // by their start, from 1
  HashMap<uint32_t> glimpsed_;  // likewise
  int glimpses_ = 0;            // of the block that is being scanned
  HashMap<bool> types_with_extents_;
  HashMap<bool> met_;
  PageVector<Contact> contacts_;  // one owner's block points at another's root
};

}  // namespace gcdump::walker
