// Which weak reference refers to which object.
#pragma once

#include <span>

#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

// Adds a record for each, with those to one referent in the order of its list.
void write_weakrefs(const Census& census, std::span<const Position> weakrefs, Notes& notes);

}  // namespace gcdump::walker
