// What `watch` saw a program do before it took a dump. docs/formats.md says what each field means.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gcdump {

struct PythonFrame {
  std::string file;
  uint32_t line = 0;
  std::string function;
};

struct NativeFrame {
  std::string file;      // the executable or library
  uint64_t offset = 0;   // from its start in memory
  std::string function;  // empty if it has no symbol
};

// The call stack of one store, one allocation, or the start of one thread.
struct StackSample {
  enum class Event : uint8_t { kStore, kObject, kBlock, kThread };
  static constexpr std::string_view kEventNames[] = {"store", "object", "block", "thread"};

  Event event = Event::kStore;
  uint64_t address = 0;  // of what was stored, allocated or started; 0 if that is not known
  // For a store: the container, or the object that has the variable. A running frame has no id.
  uint64_t holder = 0;
  std::string variable;
  uint64_t amount = 1;  // the items that a store added, or the bytes of a block
  uint64_t age_ms = 0;  // for how long it is known to have stayed
  bool is_removed = false;
  std::vector<PythonFrame> frames;  // innermost first
  std::vector<NativeFrame> native_frames;
};

// What a sampled block was a part of when the dump was taken. A block that was free has no record.
struct BlockOwner {
  uint64_t address = 0;
  bool has_object = false;
  uint64_t object = 0;  // that owns it, or lies in it
  std::string library;  // without an object: as in UnownedBlocks
};

// A line of a dump for each sample.
std::string format_samples(std::span<const StackSample> samples);

// Why stores and allocations could not be sampled, and what would allow it.
struct SamplingObstacle {
  std::string text;
};

// A line of a dump, or nothing if there is no obstacle.
std::string format_obstacle(const SamplingObstacle& obstacle);

}  // namespace gcdump
