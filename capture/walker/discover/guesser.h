// Looks for references in the bytes of extension objects, and in the blocks that they point to.
//
// A word that equals an object's address may be stale or borrowed. It is taken only if the object
// has a count that nothing else accounts for, and then only as a guess.
#pragma once

#include <span>

#include "capture/walker/allocators/mallocs.h"
#include "capture/walker/allocators/pymalloc.h"
#include "capture/walker/describe/describer.h"

namespace gcdump::walker {

class Guesser {
 public:
  // A block that an object points at, and that points back at the object. Whether that is a
  // reference depends on what else leads to the block, so it is left to native/held_objects.h.
  struct BackPointer {
    Position object;
    Address block;
    Name name;
    bool is_tagged;  // its lowest bit is a flag
  };

  Guesser(const Runtime& runtime, const Pymalloc& pymalloc, const Mallocs& mallocs, Census& census,
          Names& names, Types& types, Describer& describer)
      : runtime_(runtime),
        pymalloc_(pymalloc),
        mallocs_(mallocs),
        census_(census),
        names_(names),
        types_(types),
        describer_(describer) {}

  // Goes on from where the last call ended. It may add objects to the census.
  void catch_up(std::span<const Position> holders);
  std::span<const BackPointer> back_pointers() const { return back_pointers_.span(); }

 private:
  enum class Source : uint8_t { kField, kBlock, kModuleState, kRecord };

  struct Candidate {
    Position target;
    Source source;
    int32_t offset;
  };

  void scan(Address object, const TypeInfo& type);
  void scan_block(Address start, size_t size, Source source, int32_t offset, size_t step = kWord);
  bool consider(Address value, Source source, int32_t offset);
  bool is_back_pointer(Address value, Range block, int32_t offset);
  size_t allocation_size(Address address) const;
  void accept_candidates(Position holder);
  Name name_of(const Candidate& candidate, const TypeInfo& type);

  const Runtime& runtime_;
  const Pymalloc& pymalloc_;
  const Mallocs& mallocs_;
  Census& census_;
  Names& names_;
  Types& types_;
  Describer& describer_;
  size_t done_ = 0;
  Position holder_ = 0;
  PageVector<BackPointer> back_pointers_;
  PageVector<Candidate> candidates_;
  HashMap<bool> scanned_;  // a block that many objects share is read once
};

}  // namespace gcdump::walker
