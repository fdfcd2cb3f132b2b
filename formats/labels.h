// Labels and names that the analyzer reads, and does not only show.
#pragma once

#include <string_view>

namespace gcdump {

// Of a deque or an lru_cache that has a maxlen or a maxsize, which follows it.
inline constexpr std::string_view kLimitLabel = "of at most ";

// The name of a root or a reference from a frame to a value on its operand stack.
inline constexpr std::string_view kOperandName = "<stack>";
// The name of a root for what a C function, which a frame has called, seems to be building.
inline constexpr std::string_view kUnfinishedResultName = "<unfinished result>";
// The name of a root for an object that a free-threaded build frees when its thread next runs.
inline constexpr std::string_view kAwaitsThreadName = "waiting to be freed by its thread";

// The names of references to a node for native memory, and from one to an object.
inline constexpr std::string_view kNativeMemoryName = "<native memory>";
inline constexpr std::string_view kNativePointerName = "<pointer>";

// Native memory is charged to these as if they were libraries.
inline constexpr std::string_view kThreadsLibrary = "threads";
inline constexpr std::string_view kTracemallocLibrary = "tracemalloc";
inline constexpr std::string_view kAllocatorsLibrary = "the allocators' own tables";

// Whether it leads to a value that an expression has made and not yet stored.
constexpr bool is_temporary_name(std::string_view name) {
  return name == kOperandName || name == kUnfinishedResultName;
}

}  // namespace gcdump
