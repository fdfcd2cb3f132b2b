#include "capture/walker/describe/weakrefs.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {

Address referent_of(Address weakref) {
  const Address object = word(weakref + kWeakrefObject);
  const bool alive = is_live_object(object) && c_name_of(type_of(object)) != "NoneType";
  return alive ? object : 0;
}

void write_weakrefs(Heap& heap, std::span<const Position> weakrefs) {
  const Census& census = heap.census;
  // A young walk has only stretches of a list, each of which is written from its start.
  const auto linked = [&](Address first, Address second) {
    const auto is_written = [&](Address weakref) {
      return census.find(weakref) != kNowhere && heap.is_expanded(census.find(weakref));
    };
    return is_written(first) && is_written(second) && word(first + kWeakrefNext) == second &&
           word(second + kWeakrefPrev) == first;
  };
  for (const Position position : weakrefs) {
    attempt([&] {
      Address weakref = census.address(position);
      const Position referent = census.find(referent_of(weakref));
      if (referent == kNowhere || linked(word(weakref + kWeakrefPrev), weakref)) return;
      for (bool more = true; more; weakref = word(weakref + kWeakrefNext)) {
        const bool callback = word(weakref + kWeakrefCallback) != 0;
        dump_writer::write_weakref(heap.notes, census.find(weakref), referent, callback);
        more = linked(weakref, word(weakref + kWeakrefNext));
      }
    });
  }
}

}  // namespace gcdump::walker
