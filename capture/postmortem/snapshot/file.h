// An open descriptor, and the ways in which post-mortem capture comes by one.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "capture/postmortem/snapshot/snapshot.h"
#include "capture/walker/base/memory.h"
#include "support/input.h"

namespace gcdump::postmortem {

// Throws Error with `what` and the cause that errno names.
[[noreturn]] void fail_with_errno(std::string_view what);

class File {
 public:
  File() = default;
  explicit File(int descriptor) : descriptor_(descriptor) {}
  File(File&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  File& operator=(File&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~File();

  // Each of these three gives a closed File and sets errno when it fails.
  static File open(const std::string& path);
  // Looks `path` up as if `root`, unless it is empty, were /. Opens nothing but a regular file.
  static File open_regular(const std::string& root, const std::string& path);
  static File in_memory();

  // A nameless temporary file with the rest of `input`, in which pages of zeros take no room.
  static File spool(Input& input);

  explicit operator bool() const { return descriptor_ >= 0; }
  int descriptor() const { return descriptor_; }
  uint64_t size() const;
  uint64_t bytes_written() const;  // the size without the holes
  bool resize(uint64_t size) const;
  // Valid while this file is open. What cannot be read counts as absent.
  ReadAt reader() const;
  bool write_at(uint64_t offset, std::string_view bytes) const;
  // The runs of offsets, in rising order, at which nothing was ever written.
  std::vector<walker::Range> holes() const;

 private:
  int descriptor_ = -1;
};

}  // namespace gcdump::postmortem
