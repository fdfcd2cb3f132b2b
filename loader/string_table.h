// The names in a heap, each stored once.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "support/containers/big_vector.h"

namespace gcdump {

using StringIndex = uint32_t;

// Each distinct string once, so that equal indexes mean equal text. Index 0 is the empty string.
// The text never moves.
class StringTable {
 public:
  StringIndex intern(std::string_view text);
  // Afterwards two indexes may have equal text.
  void replace(StringIndex index, std::string_view text) { strings_[index] = store(text); }

  std::string_view operator[](StringIndex index) const { return strings_[index]; }
  size_t size() const { return strings_.size(); }

 private:
  struct Slot {
    uint32_t hash;
    StringIndex index;  // 0 for a free slot
  };

  std::string_view store(std::string_view text);
  Slot& slot_of(uint32_t hash, std::string_view text);
  void grow();

  BigVector<std::string_view> strings_{1, ""};
  BigVector<Slot> slots_{size_t{1} << 10};
  std::vector<std::vector<char>> chunks_;
  MemoryCharge charge_;
};

}  // namespace gcdump
