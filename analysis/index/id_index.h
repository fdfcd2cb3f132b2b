// Finds an object by its id.
#pragma once

#include "loader/heap.h"

namespace gcdump {

// A hash table of objects alone, whose keys stay in the heap. That takes 8 bytes an object.
class IdIndex {
 public:
  explicit IdIndex(const Heap& heap) : heap_(heap), slots_(2 * size_t{heap.count()} + 1) {
    constexpr uint32_t kAhead = 24;
    for (const ObjectIndex object : heap.all()) {
      prefetch(&slots_[home(heap.id(std::min(object + kAhead, heap.count() - 1)))]);
      size_t slot = home(heap.id(object));
      while (slots_[slot] != 0) slot = after(slot);
      slots_[slot] = object + 1;
    }
  }

  // kNoObject if there is none.
  ObjectIndex find(uint64_t id) const {
    size_t slot = home(id);
    while (slots_[slot] != 0 && heap_.id(slots_[slot] - 1) != id) slot = after(slot);
    return slots_[slot] - 1;
  }

 private:
  size_t home(uint64_t id) const { return (mix_bits(id) >> 32) * slots_.size() >> 32; }
  size_t after(size_t slot) const { return slot + 1 == slots_.size() ? 0 : slot + 1; }

  const Heap& heap_;
  BigVector<uint32_t> slots_;  // an object plus one
};

}  // namespace gcdump
