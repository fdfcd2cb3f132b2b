// How a walk, or a check, ended.
#pragma once

#include <cstdint>

namespace gcdump::walker {

enum class Status : uint8_t {
  kDone,
  kUnsupported,  // no table for the version, or the memory does not match it
  kDamaged,      // a fault or a broken list, and the walk was not tolerant or could not go on
  kOutOfMemory,
  kSinkFailed,
  kMemoryShort,  // the watch ended it
};

struct Outcome {
  Status status = Status::kDone;
  char message[400] = {};  // the cause, unless the walk is done; may quote the target's bytes
  bool partial = false;    // a caveat of the dump says so
};

}  // namespace gcdump::walker
