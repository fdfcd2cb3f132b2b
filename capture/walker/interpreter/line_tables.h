// Decodes the table that maps a code object's instructions to source lines.
#pragma once

#include <cstdint>

#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

// The source line of the instruction that starts `offset` bytes into a code object's bytecode, or
// 0 if it has none. A negative offset is a frame that has yet to start.
uint32_t line_at(const Layout& layout, Address code, int64_t offset);

}  // namespace gcdump::walker
