// Fits a version's table to one build of it, from the offsets that the interpreter publishes for
// debuggers and from the shape of its collector.
#pragma once

#include "capture/walker/base/memory.h"
#include "capture/walker/interpreter/layout.h"
#include "capture/walker/interpreter/version.h"

namespace gcdump::walker {

inline constexpr int kFirstPublishingMinor = 13;

// The start of `_Py_DebugOffsets`, with which the runtime's state begins.
struct DebugOffsets {
  static constexpr uint64_t kCookie = 0x7970'6775'6265'6478;  // "xdebugpy"

  uint64_t cookie;
  uint64_t version;  // as sys.hexversion
  uint64_t free_threaded;
  uint64_t runtime_size;
  uint64_t finalizing;
  uint64_t interpreters;

  Version python() const {
    return {static_cast<int>(version >> 24 & 0xff), static_cast<int>(version >> 16 & 0xff)};
  }
  bool has_table() const {
    return python().major == 3 && python().minor >= kFirstPublishingMinor &&
           python().minor <= (free_threaded != 0 ? kNewestFreeThreadedMinor : kNewestMinor);
  }
};

// A free-threaded build has this field too, though its lists are not used.
Address usual_generation0(Version version, Address runtime, Address state);

// Where generation 0's sentinel may lie in an interpreter's state. A build may align it otherwise,
// or put a small field before it.
Range sentinel_offsets(Version version, Address runtime);

// Gives up if what the interpreter publishes contradicts the table's layout of objects. It also
// sets the amount by which every FieldOffset is moved.
Layout find_layout(Version version, Address generation0);

}  // namespace gcdump::walker
