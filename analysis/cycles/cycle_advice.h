// A headline and one line of help for a cycle.
#pragma once

#include <span>

#include "analysis/naming/readable_paths.h"

namespace gcdump {

// `steps` go round the cycle, and are what the finding's path was folded from.
// `named_for` is kInstance, unless the finding is named for something that was made at run time.
void advise(const Vocabulary& vocabulary, std::span<const Step> steps, Role named_for,
            Finding& finding);

// For objects with finalizers that a cycle holds without their being on it.
void advise_on_held(Finding& finding);

// What the author of a C type does about a reference that the collector cannot see.
std::string how_to_show_reference(const Heap& heap, ObjectIndex source, EdgeIndex edge);

}  // namespace gcdump
