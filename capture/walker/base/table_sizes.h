// How much a walk's tables take, which must be known before the program is paused.
#pragma once

#include <cstdint>

namespace gcdump::walker {

// With tables on disk: for the code, the stack, and the pages that are in use at one time.
inline constexpr uint64_t kLeastWorkingMemory = uint64_t{16} << 20;

struct TableSizes {
  // For a process with this many resident bytes.
  explicit constexpr TableSizes(uint64_t resident)
      : usual((uint64_t{48} << 20) + resident / 2),
        most((uint64_t{256} << 20) + 4 * resident),
        address_space(4 * most) {}

  uint64_t usual;
  uint64_t most;           // where the heap is one list of shared objects
  uint64_t address_space;  // in a file, whose room is not used twice
};

}  // namespace gcdump::walker
