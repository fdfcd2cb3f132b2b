// Recognises a sequence that an array of machine numbers could replace.
#pragma once

#include "analysis/savings/field_groups.h"

namespace gcdump {

// Adds it to the group's `boxed` if its items are all numbers, or all short sequences of numbers.
// Returns whether it did. `whole` is what the sequence itself counts for.
bool count_numbers(const Vocabulary& vocabulary, const ObjectSizes& sizes, ObjectIndex sequence,
                   const Change& whole, FieldGroup& group);

}  // namespace gcdump
