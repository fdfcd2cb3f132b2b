// Decides whether a class could have __slots__, and what it would have to declare.
#pragma once

#include <optional>

#include "analysis/results/saving.h"
#include "analysis/savings/field_groups.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

// Nothing if the instances have no __dict__, need theirs, or get it from a class that is not the
// user's own.
std::optional<Saving::Slots> plan_slots(HeapSession& session, TypeIndex type,
                                        const InstanceGroup& instances);

}  // namespace gcdump
