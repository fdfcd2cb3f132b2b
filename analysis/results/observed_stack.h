// A call stack that was seen to feed a finding while the program ran.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/results/details.h"
#include "support/library_paths.h"

namespace gcdump {

struct ObservedStack {
  struct Frame {
    Place place;
    std::string function;
    std::string text;     // the line itself, if its file can be read and has not changed
    std::string package;  // for a frame of a library: the package, with its version if known

    bool is_own() const { return is_own_code(place.file); }
  };

  struct NativeFrame {
    std::string file;
    uint64_t offset = 0;
    std::string function;  // empty if the file has no symbol for it
    std::string package;   // only for a file of an installed package
  };

  bool is_store = false;            // it added to the holder, or else it allocated the memory
  std::optional<StackKind> starts;  // set if what it allocated is a thread or a task that waits
  uint64_t count = 0;               // samples that have stayed
  uint64_t total = 0;               // of all the finding's stacks of this sort
  uint64_t count_at_line = 0;       // with the samples that came to the same lines by other callers
  double share = 0;                 // of the bytes in those samples
  std::vector<Frame> frames;        // innermost first
  std::vector<NativeFrame> native_frames;  // below the innermost of those
};

}  // namespace gcdump
