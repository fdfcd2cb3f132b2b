// The limits on a process's memory. Nothing here calls malloc, so the walker may use it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <utility>

namespace gcdump {

// What the kernel charges to the control group of a container. All are 0 outside of one.
struct ContainerMemory {
  uint64_t limit = 0;
  uint64_t total = 0;
  // These four are parts of the total. The kernel's counters lag, so they need not add up exactly.
  uint64_t anonymous = 0;
  uint64_t page_cache = 0;
  uint64_t tmpfs = 0;  // with all shared memory
  uint64_t kernel = 0;
  uint64_t inactive_cache = 0;  // a part of the page cache

  bool is_known() const { return total > 0; }
  // What `docker stats` and `kubectl top` show.
  uint64_t working_set() const { return total - std::min(total, inactive_cache); }
};

// The names that stored files and reports have for the figures.
inline constexpr std::pair<std::string_view, uint64_t ContainerMemory::*> kContainerFigures[] = {
    {"limit", &ContainerMemory::limit},
    {"total", &ContainerMemory::total},
    {"anonymous", &ContainerMemory::anonymous},
    {"page_cache", &ContainerMemory::page_cache},
    {"tmpfs", &ContainerMemory::tmpfs},
    {"kernel", &ContainerMemory::kernel},
    {"inactive_cache", &ContainerMemory::inactive_cache},
};

struct MemoryLimit {
  uint64_t bytes = 0;  // 0 where the system does not say
  uint64_t left = 0;
  bool of_group = false;  // else it is the machine's
  // The innermost group with a limit, or else the outermost that a container can see. A group
  // above it may have less left.
  ContainerMemory container;
};

// Of the limits of the machine, of the process's control groups and of those above them, the one
// that has least left. File caches count as free. `process` is a name in /proc.
MemoryLimit nearest_memory_limit(std::string_view process = "self");

}  // namespace gcdump
