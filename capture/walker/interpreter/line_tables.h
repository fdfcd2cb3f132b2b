// Decodes the table that maps a code object's instructions to source lines.
#pragma once

#include <cstdint>

#include <span>
#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

// Goes through the table once, so offsets must be asked for in rising order.
class LineCursor {
 public:
  LineCursor(const Layout& layout, Address code);

  // The source line of the instruction that starts `offset` bytes into the bytecode, or 0 if it has
  // none. A negative offset is a frame that has yet to start.
  uint32_t line_at(int64_t offset);

 private:
  void read_start();
  void read_stretch();
  void read_location();

  int minor_;
  std::span<const uint8_t> rest_;
  int64_t line_;
  int64_t end_ = 0;  // of the instructions that have been read
  bool has_line_ = true;
};

}  // namespace gcdump::walker
