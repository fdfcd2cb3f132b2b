// Recognises a sequence that an array of machine numbers could replace.
#pragma once

#include "analysis/savings/field_groups.h"

namespace gcdump {

// Adds it to the group's `boxed` if its items are all numbers, or all short sequences of numbers.
// Returns whether it did.
bool count_numbers(const Vocabulary& vocabulary, const ObjectSizes& sizes, ObjectIndex sequence,
                   uint64_t items, FieldGroup& group);

}  // namespace gcdump
