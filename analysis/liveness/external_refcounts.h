// Each object's refcount less the references to it that the dump records: what holds it from
// outside.
#pragma once

#include <cstdint>
#include <vector>

#include "loader/heap.h"

namespace gcdump {

// tp_traverse reports more references to this object than its refcount allows.
struct Overvisited {
  ObjectIndex object;
  uint64_t visits;
  bool harmless;  // a class that the collector does not track, and so never frees
  bool in_flux;   // a thread was stopped while it changed this object or one that refers to it
};

// References that neither an object nor a named root explains. An immortal has none.
struct Unexplained {
  ObjectIndex object;
  int32_t references;
};

// Python 3.11 starts the count of a static object at 999,999,999, instead of making it immortal.
inline bool is_count_of_holders(int64_t references) {
  return references > 0 && references < 1 << 29;
}

// `entries` go by object.
int32_t unexplained_of(const BigVector<Unexplained>& entries, ObjectIndex object);

struct ExternalRefcounts {
  // Held from outside the heap for all we know: unexplained, immortal, or with too low a refcount.
  ObjectSet held_outside;
  // Half of a heap is strings and numbers, which refer to nothing. Knowing them saves a cache miss
  // each.
  ObjectSet leaves;
  ObjectSet private_leaves;  // those with exactly one reference, from an object
  ObjectSet in_flux;         // in the hands of a thread that was stopped half-way through a change
  BigVector<Unexplained> unexplained;  // by object, unless it has none
  BigVector<ObjectIndex> tracked_without_count;
  std::vector<Overvisited> overvisited;  // by object

  int32_t unexplained_of(ObjectIndex object) const {
    return gcdump::unexplained_of(unexplained, object);
  }
  // Those with so many or more.
  ObjectSet with_unexplained(int32_t fewest) const;
  std::vector<ObjectIndex> overvisited_objects() const;
};

ExternalRefcounts count_external_references(const Heap& heap);

}  // namespace gcdump
