// The C variables of the executable and its libraries, found through their ELF headers.
#pragma once

#include <optional>

#include "capture/walker/base/memory.h"

namespace gcdump::walker {

// The writable segments, with the zeroed data after them, of the image whose variables include
// `address`.
std::optional<Range> variables_around(const Ranges& memory, Address address);

}  // namespace gcdump::walker
