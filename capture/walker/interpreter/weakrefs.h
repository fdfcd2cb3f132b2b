// A view of a weak reference or proxy.
#pragma once

#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

// What a weak reference or proxy refers to, or 0 if that is dead.
inline Address referent_of(Address weakref) {
  const Address object = word(weakref + kWeakrefObject);
  const bool alive = is_live_object(object) && c_name_of(type_of(object)) != "NoneType";
  return alive ? object : 0;
}

}  // namespace gcdump::walker
