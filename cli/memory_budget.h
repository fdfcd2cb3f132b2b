#pragma once

#include <cstdint>

namespace gcdump {

// Most of the memory that this machine or container has.
uint64_t usual_memory_budget();

}  // namespace gcdump
