#include "capture/walker/interpreter/builtin_types.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/self_check.h"

namespace gcdump::walker {

// The array begins with `object` and `type`. It is found by that, since patch releases move it.
Address BuiltinTypes::state_of(Address type) {
  const Layout& layout = interpreter_.layout;
  if (states_ == 0) {
    const Address metatype = find_metatype(layout, interpreter_.generation0);
    const Address object_type = word(metatype + kTypeBase);
    Address at = interpreter_.state;
    while (word(at) != object_type || word(at + layout.builtin_state_size) != metatype) {
      require((at += kWord) < interpreter_.state + 2 * layout.interpreter_size);
    }
    states_ = at;
  }
  constexpr int kMostStates = 256;
  const Address end = states_ + kMostStates * layout.builtin_state_size;
  for (Address at = states_; at < end; at += kWord) {
    if (word(at) == type) return at;
  }
  return 0;
}

}  // namespace gcdump::walker
