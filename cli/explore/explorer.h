// Draws the pages of `gcdump explore`, and obeys the keys.
#pragma once

#include "cli/explore/pages.h"

namespace gcdump {

// Takes over the terminal until the user quits.
void explore_in_terminal(const PageMaker& pages);

}  // namespace gcdump
