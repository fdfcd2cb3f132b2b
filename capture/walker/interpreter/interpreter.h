// One interpreter in the target's memory: where its state is, and how it is laid out.
#pragma once

#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

struct Interpreter {
  Interpreter(const Layout& layout, Address generation0, Ranges memory = Ranges({}))
      : layout(layout),
        generation0(generation0),
        state(generation0 - layout.gc_generation0),
        memory(memory) {}

  bool is_collecting() const { return peek<int>(state + layout.gc_collecting) != 0; }

  Range state_range() const { return {state, state + layout.interpreter_size}; }

  bool is_immortal(Address object) const {
    return layout.minor >= 12 && static_cast<int32_t>(refcount_of(object)) < 0;
  }

  // 3.11 has no immortals, but starts the count of its static objects at 999,999,999.
  bool is_compiled_in(Address object) const {
    return layout.minor == 11 && refcount_of(object) > 900'000'000;
  }

  const Layout layout;
  const Address generation0;  // the sentinel of the youngest generation's list
  const Address state;
  const Ranges memory;  // all that can be read; empty if that is not known
};

}  // namespace gcdump::walker
