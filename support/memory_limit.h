// The limits on a process's memory. Nothing here calls malloc, so the walker may use it.
#pragma once

#include <cstdint>
#include <string_view>

namespace gcdump {

struct MemoryLimit {
  uint64_t bytes = 0;  // 0 where the system does not say
  uint64_t left = 0;
  bool of_group = false;  // else it is the machine's
};

// Of the limits of the machine, of the process's control groups and of those above them, the one
// that has least left. File caches count as free. `process` is a name in /proc.
MemoryLimit nearest_memory_limit(std::string_view process = "self");

}  // namespace gcdump
