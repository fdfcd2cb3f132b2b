// A hash map for code that may not call malloc.
#pragma once

#include <bit>
#include <cstdint>

#include "support/containers/page_vector.h"

namespace gcdump::walker {

// From a number other than 0 to a value that starts as zero. Open addressing, and no malloc.
template <typename Value>
class HashMap {
 public:
  // The reference holds until the next new key.
  Value& operator[](uint64_t key) {
    if (used_ * 2 >= slots_.size()) grow();
    Slot& slot = probe(key);
    if (slot.key == 0) {
      slot.key = key;
      ++used_;
    }
    return slot.value;
  }

  Value get(uint64_t key) const { return slots_.empty() ? Value{} : probe(key).value; }

  // Empties the map, in time that depends only on how many keys are to come.
  void reset(size_t keys) {
    const size_t size = std::bit_ceil(keys * 2 + 2);
    slots_.assign_zeros(size);
    shift_ = 64 - std::countr_zero(size);
    used_ = 0;
  }

 private:
  struct Slot {
    uint64_t key;
    Value value;
  };

  Slot& probe(uint64_t key) const {
    size_t index = key * 0x9e3779b97f4a7c15 >> shift_;
    while (slots_[index].key != key && slots_[index].key != 0) {
      index = (index + 1) & (slots_.size() - 1);
    }
    return slots_[index];
  }

  [[gnu::noinline]] void grow() {
    constexpr size_t kFewestKeys = 100;
    moving_.clear();
    for (const Slot& slot : slots_) {
      if (slot.key != 0) moving_.push_back(slot);
    }
    reset(std::max(kFewestKeys, used_));
    for (const Slot& slot : moving_) probe(slot.key) = slot;
    used_ = moving_.size();
  }

  PageVector<Slot> slots_;
  PageVector<Slot> moving_;
  size_t used_ = 0;
  int shift_ = 0;
};

}  // namespace gcdump::walker
