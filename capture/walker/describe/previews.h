// Simple values as repr() would begin them.
#pragma once

#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

// The start of the repr of None, a bool, int, float, str or bytes, or a tuple of those. False,
// and the text is not to be used, for anything else.
bool add_preview(Text& text, const Layout& layout, Address object);

}  // namespace gcdump::walker
