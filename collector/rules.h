// What differs between the collectors of CPython's versions.
//
// 3.9 to 3.13 have three generations, and so has 3.14 from 3.14.5 on. 3.14.0 to 3.14.4 have an
// incremental collector instead, with one young list and two old ones. Immortals leave the lists
// from 3.12 on, and 3.15 clears some weak references later, but neither changes a verdict.
// A free-threaded build has one generation, and no lists.
#pragma once

#include <string>
#include <vector>

#include "formats/records.h"

namespace gcdump {

struct Rules {
  // The lists that gc.collect(generation) examines, in the order that it joins them.
  std::vector<Generation> merge_order;
  // Tuples of atomic values in these lists are untracked first, so they never count as garbage.
  std::vector<Generation> untracks_in;
  bool untracks_dicts_too = false;
  // It first marks what the interpreter's roots lead to, and untracks the tuples that it meets.
  bool marks_first = false;
  // A variable or an operand may have no count even if nothing else refers to its object.
  bool defers_counts = false;
  // It keeps the garbage on a stack, and so finalizes and lists it from the last to the first.
  bool reverses_garbage = false;
  // Where these rules may not be the interpreter's.
  std::vector<std::string> caveats;
};

// The 12 of 3.12, or that of a recent version if the dump does not say.
int minor_version(const Header& header);
bool has_incremental_collector(const Header& header);

Rules rules_for(const Header& header, int generation);

}  // namespace gcdump
