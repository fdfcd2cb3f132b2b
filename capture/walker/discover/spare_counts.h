// When a word that points at an object may be taken for a reference to it.
#pragma once

#include "capture/walker/interpreter/runtime.h"
#include "capture/walker/tables/census.h"

namespace gcdump::walker {

// C code points at what is never freed without taking a count.
inline bool has_count_for_a_guess(const Runtime& runtime, const Census& census, Position position) {
  const Address object = census.address(position);
  if (census.has(position, kBrokenMark) || !census.has_spare_count(position)) return false;
  const bool static_type = is_a(object, kMetatypeFlag) && !(flags_of(object) & kHeapTypeFlag);
  return !static_type && !runtime.is_immortal(object) && !runtime.is_compiled_in(object);
}

}  // namespace gcdump::walker
