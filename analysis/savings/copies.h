// Estimates how much of each group is copies of equal values, from the dump's sample of values.
#pragma once

#include "analysis/savings/field_groups.h"

namespace gcdump {

struct Copies {
  uint64_t bytes = 0;  // 0 unless the sample shows them beyond doubt
  // What sharing the values would save: without the table that finds them, but with the items of
  // tuples.
  uint64_t saving = 0;
  double distinct = 0;          // how many different values the group has
  GroupIndex other = kNoGroup;  // set if many of the copies are of values that it has
};

// By group.
std::vector<Copies> estimate_copies(const Vocabulary& vocabulary, const ObjectSizes& sizes,
                                    const FieldGroups& fields);

}  // namespace gcdump
