// How much of a large object's buffer is not resident, mostly because it was never written.
#pragma once

#include "capture/walker/base/mappings.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"
#include "capture/walker/tables/types.h"

namespace gcdump::walker {

void write_untouched(const Layout& layout, const Census& census, Types& types,
                     const Mappings& mappings, std::span<const Position> objects, Notes& notes);

}  // namespace gcdump::walker
