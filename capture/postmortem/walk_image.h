// The half that cores and live processes share: from memory in a file to a dump, or to the reason
// why there is none.
#pragma once

#include <exception>
#include <string>
#include <vector>

#include "capture/postmortem/postmortem.h"
#include "capture/postmortem/snapshot/file.h"
#include "capture/postmortem/snapshot/libraries.h"
#include "capture/postmortem/snapshot/snapshot.h"

namespace gcdump::postmortem {

struct Image {
  std::string name;  // what messages call it
  bool live = false;
  Snapshot snapshot;
  File file;
  std::vector<Library> libraries;
};

// The heap was caught during a collection, or with an object half-way into or out of a list.
struct Unsettled : std::exception {
  explicit Unsettled(uint64_t flag) : collecting_flag(flag) {}
  uint64_t collecting_flag;  // the address of an int that is nonzero during a collection
};

// Returns once the dump has begun. With `settled_only` it, or a read, may throw Unsettled.
Input walk_image(const Image& image, const PostmortemOptions& options, bool settled_only);

}  // namespace gcdump::postmortem
