// What /proc says of this process's memory.
#pragma once

#include "capture/walker/base/memory.h"
#include "support/page_vector.h"

namespace gcdump::walker {

uint64_t resident_bytes();

class OwnMemory {
 public:
  // Under a Guard.
  void read();

  std::span<const Range> readable() const { return readable_.span(); }
  Range main_stack() const { return main_stack_; }

 private:
  PageVector<char> maps_;
  PageVector<Range> readable_;
  Range main_stack_;
};

}  // namespace gcdump::walker
