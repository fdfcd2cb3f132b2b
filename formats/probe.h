// Where to look in a running program for the code that feeds one suspected leak.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace gcdump {

// The `name` of a target of the kind kItem.
inline constexpr std::string_view kItemVariable = "[*]";

// Something that a store may make larger.
struct StoreTarget {
  enum class Kind : uint8_t {
    kContainer,  // `object` is a list, dict, set or deque that gains items
    kBuffer,     // `object` has a buffer of about `number` bytes, which gets longer
    kVariable,  // the value of `name` in `object`, or in a running frame of `function`, is replaced
    kItem,      // the value at position `number` of the list or dict `object` is replaced
  };

  // When a new value counts as growth.
  enum class Growth : uint8_t {
    kLonger,  // if it has a greater length
    kChain,   // if the old one stays alive, because the new one refers to it
    kAny,     // also if it has no length, and even if it is the same object
  };

  Kind kind = Kind::kContainer;
  uint64_t object = 0;
  std::string name;
  std::string function;
  uint64_t number = 0;
  Growth growth = Growth::kLonger;
};

struct Probe {
  enum class Kind : uint8_t {
    kStores,   // into `targets`, the likeliest of which come first
    kObjects,  // the allocation of small objects like `examples`
    kBlocks,   // the allocation of memory by malloc and mmap
    kThreads,  // the start of threads
  };

  Kind kind = Kind::kStores;
  uint64_t key = 0;  // the same in every plan for one process
  // Once a probe of stores has an answer, the later probes with the same number are left out.
  uint32_t suspect = 0;
  std::vector<StoreTarget> targets;
  std::vector<uint64_t> examples;
  std::vector<uint64_t> block_sizes;  // with malloc's overhead; empty for any size
};

}  // namespace gcdump
