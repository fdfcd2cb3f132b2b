#include "capture/walker/interpreter/builtin_types.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/self_check.h"

namespace gcdump::walker {

// The array begins with `object` and `type`. It is found by that, since patch releases move it.
size_t BuiltinTypes::find_states() const {
  const Layout& layout = runtime_.layout;
  const Interpreter home = runtime_.home();
  const Address metatype = find_metatype(layout, home.generation0());
  const Address object_type = word(metatype + kTypeBase);
  Address at = home.state;
  while (word(at) != object_type || word(at + layout.builtin_state_size) != metatype)
    require((at += kWord) < home.state + 2 * layout.interpreter_size);
  return at - home.state;
}

void BuiltinTypes::for_each_state(Address type, FunctionRef<void(Address)> take) {
  constexpr int kMostStates = 256;
  if (offset_of_states_ == 0) offset_of_states_ = find_states();
  runtime_.for_each_interpreter([&](const Interpreter& interpreter) {
    const Address states = interpreter.state + offset_of_states_;
    const Address end = states + kMostStates * runtime_.layout.builtin_state_size;
    for (Address at = states; at < end; at += kWord) {
      if (word(at) == type) return take(at);
    }
  });
}

}  // namespace gcdump::walker
