// A compact hash map for keys that are numbers.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "support/containers/big_vector.h"

namespace gcdump {

constexpr uint64_t mix_bits(uint64_t value) {
  value = (value ^ value >> 32) * 0x9e3779b97f4a7c15;
  value = (value ^ value >> 29) * 0xbf58476d1ce4e5b9;
  return value ^ value >> 32;
}

constexpr uint64_t mix_bits(uint64_t first, uint64_t second) {
  return mix_bits(mix_bits(first) + second);
}

// From 64-bit keys to numbers, by open addressing. A value of zero means that there is none.
// It may hold an entry for each object, where std::unordered_map would take four times the memory.
template <class Value>
class FlatMap {
 public:
  explicit FlatMap(size_t expected = 0) {
    size_t slots = 16;
    while (slots < expected + expected / 2) slots *= 2;
    slots_.grow_to(slots);
  }

  Value find(uint64_t key) const { return slots_[place(key)].value; }
  void prefetch_key(uint64_t key) const { prefetch(&slots_[home(key)]); }

  // If the result is zero, the caller must give it a value.
  Value& operator[](uint64_t key) {
    Slot* slot = &slots_[place(key)];
    if (slot->value == 0) {
      if (++used_ > slots_.size() / 4 * 3) {
        grow();
        slot = &slots_[place(key)];
      }
      slot->halves = std::bit_cast<std::array<uint32_t, 2>>(key);
    }
    return slot->value;
  }

  // `change` must not give zero.
  template <class Change>
  void change_values(Change change) {
    for (Slot& slot : slots_) {
      if (slot.value != 0) slot.value = change(slot.value);
    }
  }

 private:
  struct Slot {
    std::array<uint32_t, 2> halves;  // of the key, so that a narrow value needs no padding
    Value value;

    uint64_t key() const { return std::bit_cast<uint64_t>(halves); }
  };

  size_t home(uint64_t key) const { return mix_bits(key) & (slots_.size() - 1); }

  size_t place(uint64_t key) const {
    size_t at = home(key);
    while (slots_[at].value != 0 && slots_[at].key() != key) at = (at + 1) & (slots_.size() - 1);
    return at;
  }

  void grow() {
    const BigVector<Slot> old = std::exchange(slots_, BigVector<Slot>(slots_.size() * 2));
    for (const Slot& slot : old) {
      if (slot.value != 0) slots_[place(slot.key())] = slot;
    }
  }

  BigVector<Slot> slots_;
  size_t used_ = 0;
};

}  // namespace gcdump
