#include "capture/walker/describe/weakrefs.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/weakrefs.h"

namespace gcdump::walker {

void write_weakrefs(const Census& census, std::span<const Position> weakrefs, Notes& notes) {
  // A young walk has only stretches of a list, each of which is written from its start.
  const auto linked = [&](Address first, Address second) {
    const auto is_written = [&](Address weakref) {
      return census.find(weakref) != kNowhere && census.is_expanded(census.find(weakref));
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
        notes.add_weakref(census.find(weakref), referent, callback);
        more = linked(weakref, word(weakref + kWeakrefNext));
      }
    });
  }
}

}  // namespace gcdump::walker
