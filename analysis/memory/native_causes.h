// Finds causes in the memory that no Python object owns.
#pragma once

#include <vector>

#include "analysis/memory/memory_change.h"

namespace gcdump {

std::vector<Finding> find_native_causes(const MemoryChange& change);

// How many bytes of that sort of memory a heap has.
int64_t native_level(const NativeMemory& memory, const HeapFacts& heap);

// Whether the blocks that this library leads to, or nothing if the name is empty, are that memory.
bool is_memory_of_library(const NativeMemory& memory, const std::string& library);

}  // namespace gcdump
