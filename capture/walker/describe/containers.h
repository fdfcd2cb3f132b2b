// Names the items of containers, by index and by key.
#pragma once

#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

void claim_tuple(const Subject& tuple);
void claim_list(const Subject& list);
void claim_dict(const Subject& dict);
void claim_deque(const Subject& deque);
void claim_bag(const Subject& bag);
void claim_lru_cache(const Subject& cache);
void claim_numpy_array(const Subject& array);

}  // namespace gcdump::walker
