// The limits of setrlimit(2) that a walk can run into.
#pragma once

#include <sys/resource.h>

#include <cstdint>

#include "capture/walker/base/bare_calls.h"

namespace gcdump::walker {

// For a process of gcdump's own, which has inherited limits that the program may have used up.
inline void raise_soft_limits() {
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA, RLIMIT_NOFILE}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0) continue;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(resource, &limit);
  }
}

// 0 if it cannot be read. This leaves errno alone, so a keeper can use it.
inline uint64_t descriptor_limit_of(pid_t process) {
  rlimit limit{};
  bare_call(SYS_prlimit64, process, RLIMIT_NOFILE, 0, &limit);
  return limit.rlim_cur;
}

// In bytes, or UINT64_MAX for none. A walk's tables count towards both, as the heap does.
struct MappingLimits {
  static MappingLimits current() {
    rlimit all{RLIM_INFINITY, RLIM_INFINITY};
    rlimit writable = all;
    getrlimit(RLIMIT_AS, &all);
    getrlimit(RLIMIT_DATA, &writable);
    return {all.rlim_cur, writable.rlim_cur};
  }

  bool any() const { return all != UINT64_MAX || writable != UINT64_MAX; }

  uint64_t all = UINT64_MAX;       // ulimit -v
  uint64_t writable = UINT64_MAX;  // ulimit -d
};

}  // namespace gcdump::walker
