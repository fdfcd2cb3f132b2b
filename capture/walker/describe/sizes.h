// How many bytes an object has.
#pragma once

#include <cstdint>

#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

// What sys.getsizeof gives without calling a __sizeof__ written in Python, with the buffers that
// the object owns and the array of an instance's attributes. Notes those as Python's blocks.
uint64_t size_of(const Subject& subject);

}  // namespace gcdump::walker
