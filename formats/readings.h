// What the clocks and the limits said when a dump was taken. Each is 0 if it is not known.
#pragma once

#include <chrono>
#include <cstdint>

#include "support/room.h"

namespace gcdump {

struct Readings {
  uint64_t time_ms = 0;  // since 1970
  uint64_t cpu_us = 0;   // that the process has used
  MemoryLimit limit;
  uint64_t descriptor_limit = 0;  // how many files it may have open
};

inline uint64_t milliseconds_since_1970() {
  using namespace std::chrono;
  return duration_cast<milliseconds>(system_clock::now().time_since_epoch()).count();
}

}  // namespace gcdump
