// A view of a NumPy array. These fields are part of NumPy's ABI, in 1.x and 2.x.
#pragma once

#include <cstdint>

#include "capture/walker/base/guard.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/interpreter/field_offset.h"

namespace gcdump::walker {

class NumpyArray {
 public:
  explicit NumpyArray(Address array) : array_(array), dtype_(word(array + FieldOffset{56})) {
    require(dimensions() >= 0 && dimensions() <= 64);
  }

  Address data() const { return word(array_ + FieldOffset{16}); }
  Address shape() const { return word(array_ + FieldOffset{32}); }
  int dimensions() const { return peek<int>(array_ + FieldOffset{24}); }

  // A view owns nothing: its base holds the buffer, and the references in it.
  bool owns_data() const {
    constexpr int kOwnsData = 4;
    return peek<int>(array_ + FieldOffset{64}) & kOwnsData && data() != 0;
  }

  uint64_t owned_bytes() const {
    if (!owns_data()) return 0;
    uint64_t bytes = item_size();
    for (int axis = 0; axis < dimensions(); ++axis) bytes *= word(shape() + axis * kWord);
    return bytes;
  }

  uint64_t item_size() const {
    return is_numpy_2() ? word(dtype_ + FieldOffset{40}) : peek<uint32_t>(dtype_ + FieldOffset{32});
  }
  bool holds_objects() const { return kind() == 'O'; }

  // Records in which some fields are objects.
  bool holds_mixed_records() const {
    constexpr int kCountsReferences = 1;
    return kind() == 'V' &&
           peek<uint8_t>(dtype_ + FieldOffset{is_numpy_2() ? 32 : 27}) & kCountsReferences;
  }

 private:
  char kind() const { return peek<char>(dtype_ + FieldOffset{24}); }

  // Where 1.x has the alignment, 2.x has the unused upper half of its flags.
  bool is_numpy_2() const { return peek<uint32_t>(dtype_ + FieldOffset{36}) == 0; }

  Address array_;
  Address dtype_;
};

}  // namespace gcdump::walker
