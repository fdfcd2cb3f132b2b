// What differs between the collectors of CPython's versions.
#pragma once

#include <vector>

#include "formats/records.h"

namespace gcdump {

struct Rules {
  // The lists that gc.collect(generation) examines, in the order that it joins them.
  std::vector<Generation> merge_order;
};

Rules rules_for(const Header& header, int generation);

}  // namespace gcdump
