// A process's resident bytes, split into parts that add up.
#pragma once

#include <cstdint>
#include <string_view>

namespace gcdump {

struct MemoryLedger {
  uint64_t rss = 0;
  uint64_t objects = 0;
  uint64_t native_owned = 0;
  uint64_t native_other = 0;
  uint64_t pymalloc_free = 0;
  uint64_t malloc_free = 0;
  uint64_t files = 0;
  uint64_t stacks = 0;
  uint64_t unknown = 0;

  // Shared memory (memfd, /dev/shm and System V) is a part of native_owned, or else of files.
  uint64_t shared_owned = 0;
  uint64_t shared_unowned = 0;
  uint64_t trimmable = 0;  // of malloc_free, what malloc_trim() would give back
  uint64_t malloc_arenas = 0;
  uint64_t pymalloc_arenas = 0;
  bool estimated = false;  // from a core, which does not say what was resident

  constexpr uint64_t sum_of_parts() const;
  constexpr uint64_t shared_memory() const { return shared_owned + shared_unowned; }
};

struct LedgerKey {
  std::string_view name;
  uint64_t MemoryLedger::*figure;
};

inline constexpr LedgerKey kLedgerParts[] = {
    {"objects", &MemoryLedger::objects},
    {"native_owned", &MemoryLedger::native_owned},
    {"native_other", &MemoryLedger::native_other},
    {"pymalloc_free", &MemoryLedger::pymalloc_free},
    {"malloc_free", &MemoryLedger::malloc_free},
    {"files", &MemoryLedger::files},
    {"stacks", &MemoryLedger::stacks},
    {"unknown", &MemoryLedger::unknown},
};

inline constexpr LedgerKey kAllocatorFigures[] = {
    {"trimmable", &MemoryLedger::trimmable},
    {"malloc_arenas", &MemoryLedger::malloc_arenas},
    {"pymalloc_arenas", &MemoryLedger::pymalloc_arenas},
};

inline constexpr LedgerKey kSharedMemoryFigures[] = {
    {"shared_owned", &MemoryLedger::shared_owned},
    {"shared_unowned", &MemoryLedger::shared_unowned},
};

constexpr uint64_t MemoryLedger::sum_of_parts() const {
  uint64_t sum = 0;
  for (const LedgerKey& part : kLedgerParts) sum += this->*part.figure;
  return sum;
}

// The type of the nodes that stand for native memory which several objects share.
inline constexpr std::string_view kSharedMemoryType = "<shared native memory>";
// The type of the nodes for a part of an owner's native memory. The owner has their bytes.
inline constexpr std::string_view kNativeStructureType = "<native structure>";

}  // namespace gcdump
