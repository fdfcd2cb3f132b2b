#pragma once

#include <span>

#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

// What a weak reference or proxy refers to, or 0 if that is dead.
Address referent_of(Address weakref);

// Adds a record for each, with those to one referent in the order of its list.
void write_weakrefs(Heap& heap, std::span<const Position> weakrefs);

}  // namespace gcdump::walker
