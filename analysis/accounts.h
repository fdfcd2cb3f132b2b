// The books of a heap: each object's refcount against the references to it that the dump records.
#pragma once

#include <cstdint>
#include <vector>

#include "loader/heap.h"

namespace gcdump {

class ObjectSet {
 public:
  explicit ObjectSet(size_t objects = 0) : words_(objects / 64 + 1) {}

  bool contains(ObjectIndex object) const { return (words_[object / 64] >> object % 64 & 1) != 0; }
  // False if it was there already.
  bool insert(ObjectIndex object) {
    if (contains(object)) return false;
    words_[object / 64] |= uint64_t{1} << object % 64;
    return true;
  }
  void erase(ObjectIndex object) { words_[object / 64] &= ~(uint64_t{1} << object % 64); }

 private:
  BigVector<uint64_t> words_;
};

// tp_traverse reports more references to this object than its refcount allows.
struct Overvisited {
  ObjectIndex object;
  uint64_t visits;
  bool harmless;  // a class that the collector does not track, and so never frees
};

struct Accounts {
  // References that neither an object nor a named root explains; 0 for an immortal.
  BigVector<int32_t> unexplained;
  // Held from outside the heap for all we know: unexplained, immortal, or with wrong books.
  ObjectSet held_outside;
  std::vector<Overvisited> overvisited;  // by object
};

Accounts do_accounts(const Heap& heap);

// What roots and objects held from outside lead to, over every reference, seen or not.
ObjectSet find_reachable(const Heap& heap, const Accounts& accounts);

}  // namespace gcdump
