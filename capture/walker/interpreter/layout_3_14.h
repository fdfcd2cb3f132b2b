// CPython 3.14, as its differences from 3.13. These numbers come from its headers and have not been
// verified on a released build, so the self-check also compares them with the offsets that the
// interpreter publishes for debuggers, and every dump says so.
#pragma once

#include "capture/walker/base/memory.h"
#include "capture/walker/interpreter/layout.h"
#include "capture/walker/interpreter/version.h"

namespace gcdump::walker {

inline constexpr int kUnverifiedMinor = 14;
// Which old list the incremental collector has been over.
inline constexpr int kGcVisitedSpace = 208;

// From 3.13, the runtime's state starts with a table of offsets for debuggers.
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
};

constexpr Layout layout_3_14(bool incremental) {
  Layout layout{kUnverifiedMinor};
  layout.incremental = incremental;
  layout.gc_generation0 = incremental ? kNone : 232;
  layout.gc_permanent = 72;
  layout.gc_collecting = 168;
  layout.gc_garbage = 176;
  layout.gc_callbacks = 184;
  layout.interpreter_size = incremental ? 225840 : 225864;
  layout.interpreter_sentinel = 7432;
  layout.interpreter_id = 7280;
  layout.interpreter_next = 7272;
  layout.interpreter_runtime = 7384;
  layout.interpreter_sys = incremental ? 7648 : 7672;
  layout.interpreter_builtins = incremental ? 7656 : 7680;
  layout.interpreter_atexit = kNone;  // a list, like the interpreter's other objects
  layout.runtime_interpreters = 808;
  layout.tuple_items = 32;
  layout.heap_type_size = 936;
  layout.function_size = 152;
  layout.function_type_params = 128;
  layout.code_size = 208;
  layout.frame_owner = 74;
  layout.frame_variables = 80;
  return layout;
}

// Only the generational collector, which came back in a patch release, points at its generation 0.
inline Layout layout_of(Version version, Address generation0) {
  if (version.minor != kUnverifiedMinor) return {version.minor};
  return layout_3_14(word(generation0 + layout_3_14(false).gc_generation0) != generation0);
}

}  // namespace gcdump::walker
