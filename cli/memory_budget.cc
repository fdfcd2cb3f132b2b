#include "cli/memory_budget.h"

#include <algorithm>
#include <fstream>

#ifndef _WIN32
#include <unistd.h>
#endif

namespace gcdump {

uint64_t usual_memory_budget() {
  uint64_t memory = UINT64_MAX;
#ifndef _WIN32
  memory =
      static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    uint64_t limit = 0;
    if (std::ifstream(path) >> limit) memory = std::min(memory, limit);
  }
#endif
  return memory / 10 * 9;
}

}  // namespace gcdump
