// Makes the expression that names one object or one reference.
#pragma once

#include <string>

#include "analysis/session/heap_session.h"

namespace gcdump {

// Like fold_hop(), but an item has its position if its key is not known.
Hop exact_hop(HeapSession& session, std::span<const Step> steps);

// The hops of the shortest path to the object, and on along `further`. Empty if it is very long.
std::vector<Hop> exact_hops_to(HeapSession& session, ObjectIndex object,
                               std::span<const Step> further = {});

// The same as an expression. It starts with an address if the path is very long.
std::string expression_of(HeapSession& session, ObjectIndex object,
                          std::span<const Step> further = {});

// An expression that matches no other object: the one above, or else the object's address.
std::string unique_expression_of(HeapSession& session, ObjectIndex object);

}  // namespace gcdump
