// The half that cores and live processes share: from memory in a file to a dump, or to the reason
// why there is none.
#pragma once

#include <exception>
#include <string>
#include <vector>

#include "capture/postmortem/postmortem.h"
#include "capture/postmortem/room_for_capture.h"
#include "capture/postmortem/sandbox/protocol.h"
#include "capture/postmortem/snapshot/file.h"
#include "capture/postmortem/snapshot/libraries.h"
#include "capture/postmortem/snapshot/snapshot.h"
#include "support/error.h"

namespace gcdump::postmortem {

struct Image {
  std::string name;  // what messages call it
  bool live = false;
  Snapshot snapshot;
  File file;
  std::vector<Library> libraries;
  RoomForCapture room;
};

// The heap was caught during a collection, or with an object half-way into or out of a list.
struct Unsettled : std::exception {
  explicit Unsettled(uint64_t flag) : collecting_flag(flag) {}
  uint64_t collecting_flag;  // the address of an int that is nonzero during a collection
};

// Gives the compressed dump once it has begun. With `settled_only` this, or a read, may throw
// Unsettled. `on_done` is called at the end of the dump.
Input walk_image(
    const Image& image, const PostmortemOptions& options, bool settled_only,
    std::function<void(const Verdict&)> on_done = [](const Verdict&) {});

}  // namespace gcdump::postmortem
