// Gives a copy of this process the pages that the kernel leaves out of it.
//
// Libraries for RDMA, GPUs and cryptography mark memory MADV_DONTFORK or MADV_WIPEONFORK, and a
// marked page may also hold Python objects or an allocator's headers. Only /proc/PID/smaps shows
// the marks, and reading it would nearly double the program's pause. So the copy looks for mappings
// that are missing or empty, and the original sends their contents over a socket.
//
// The original's side leaves errno alone, so a keeper can use it.
#pragma once

#include <array>
#include <span>

#include "capture/walker/base/memory.h"

namespace gcdump::walker {

class UnforkedPages {
 public:
  // Lists the mappings. The copy is to be made straight afterwards.
  UnforkedPages();
  UnforkedPages(const UnforkedPages&) = delete;
  UnforkedPages& operator=(const UnforkedPages&) = delete;
  ~UnforkedPages();

  // 0, or the errno for which there is no socket.
  int error() const { return error_; }
  // Each side closes the other's socket, and may go on to use its own.
  int original_socket() const { return sockets_[0]; }
  int copy_socket() const { return sockets_[1]; }

  // In the original. False if the copy has no room for the pages, or has gone.
  bool send();
  // In the copy, before it reads the heap. False if the original has given it up.
  bool fetch();

 private:
  void list_mappings();
  void drop_list();

  std::array<int, 2> sockets_{-1, -1};
  int error_ = 0;
  std::span<Range> room_;  // in a mapping of its own
  size_t count_ = 0;
};

}  // namespace gcdump::walker
