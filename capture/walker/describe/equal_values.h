// Finds strings, bytes, numbers and tuples that are equal, and writes which they are, but not what
// they are.
//
// A table of every value would be as large as the heap, so small values are sampled by their hash:
// either all the copies of a value are in the sample, or none is. The hash has a random key that is
// never written, so being in the sample says nothing about a value.
#pragma once

#include <array>

#include "capture/walker/base/mappings.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"
#include "capture/walker/tables/types.h"

namespace gcdump::walker {

class EqualValues {
 public:
  EqualValues(const Layout& layout, const Census& census, Types& types)
      : layout_(layout), census_(census), types_(types) {}

  // Nothing is sampled before this, nor if the system gives no random bytes.
  void start();
  // Takes objects that have just been described, and so are still in the cache.
  void add(Position first, std::span<const dump_writer::Object> rows);
  void write(const Mappings& mappings, Notes& notes);

 private:
  struct Entry {
    uint64_t hash;
    uint64_t size;
    Position object;
  };

  void add_small(const Entry& entry);
  bool is_sampled(const Entry& entry) const;
  void halve_sample();
  void add_large_copies(const Mappings& mappings);

  uint64_t mix(uint64_t state, uint64_t input) const;
  uint64_t hash_bytes(uint64_t state, Range bytes) const;
  uint64_t hash_ends(Range bytes) const;
  uint64_t hash_value(Address object, Kind kind, int& budget) const;
  uint64_t hash_tuple(Address tuple, int& budget) const;
  Range contents_of(Address object, Kind kind) const;

  const Layout& layout_;
  const Census& census_;
  Types& types_;
  std::array<uint64_t, 2> key_{};
  uint64_t interval_ = 0;
  size_t distinct_ = 0;
  HashMap<uint32_t> copies_;  // of each sampled value, by its hash
  PageVector<Entry> sampled_;
  PageVector<Entry> large_;
  PageVector<uint32_t> objects_;
  PageVector<uint32_t> counts_;
};

}  // namespace gcdump::walker
