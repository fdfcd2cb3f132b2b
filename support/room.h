// How much memory and disk this process can take without harm to its neighbours. Nothing here calls
// malloc, so the walker may use it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "support/memory_limit.h"

namespace gcdump {

// What is left of this process's nearest limit. UINT64_MAX where the system does not say.
inline uint64_t spare_memory() {
  const MemoryLimit nearest = nearest_memory_limit();
  return nearest.bytes == 0 ? UINT64_MAX : nearest.left;
}

// What may be taken of spare memory, since others go on allocating.
constexpr uint64_t less_margin(uint64_t spare) {
  constexpr uint64_t kLeastMargin = uint64_t{8} << 20;
  return spare - std::min(spare, std::max(kLeastMargin, spare / 10));
}

// Whether the files of this type of file system, as statfs(2) gives it, count as memory.
constexpr bool is_in_memory(uint64_t file_system) {
  constexpr uint64_t kTmpfs = 0x01021994;
  constexpr uint64_t kRamfs = 0x858458f6;
  return file_system == kTmpfs || file_system == kRamfs;
}

struct ScratchFile {
  int descriptor = -1;  // the caller's to close
  uint64_t room = 0;    // what may be written to it
};

// A nameless file in the first of TMPDIR, /var/tmp, /tmp and the working folder that is on a disk,
// and not in memory, and has `least` bytes free. If none has, `room` is the most that one has.
ScratchFile open_scratch_file(uint64_t least);

}  // namespace gcdump
