// Which allocations are Python's own: objects, and the buffers that count towards their sizes.
#pragma once

#include <array>
#include <utility>

#include "capture/walker/base/shadow.h"

namespace gcdump::walker {

class PythonBlocks {
 public:
  // Without `memory`, as in a young walk, nothing is noted.
  explicit PythonBlocks(Ranges memory) : memory_(memory) {}

  // Takes any word that points near the start of the allocation. It waits a while, for its bit to
  // reach the cache.
  void add(Address address) {
    if (!is_pointer(address & -kWord)) return;
    marks_.expect(address);
    mark(std::exchange(waiting_[turn_++ % waiting_.size()], address));
  }
  void flush() {
    for (Address& address : waiting_) mark(std::exchange(address, 0));
  }

  // A buffer that was filled, though it may be with zeros.
  void add_written(Range buffer) {
    add(buffer.begin);
    if (buffer.size() >= kPage) written_.push_back(buffer);
  }

  bool has(Range block) const {
    return marks_.any({block.begin, std::min(block.end, block.begin + kPage)});
  }
  size_t count_in(Range range) const { return marks_.count(range); }
  std::span<const Range> written() const { return written_.span(); }

 private:
  void mark(Address address) {
    if (address != 0 && (marks_.covers(address) || memory_.find(address) != nullptr))
      marks_.set(address);
  }

  Ranges memory_;
  std::array<Address, 32> waiting_{};
  size_t turn_ = 0;
  AddressBits<4> marks_;
  PageVector<Range> written_;
};

}  // namespace gcdump::walker
