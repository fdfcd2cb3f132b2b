// The CPython in the target's memory: how it is laid out, and where its interpreters are.
#pragma once

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

// Each has its own modules, threads and collector, and may have its own pymalloc.
struct Interpreter {
  // 0 for the main one.
  uint64_t id() const { return word(state + layout.interpreter_id); }
  // The sentinel of the youngest generation's list.
  Address generation0() const { return state + layout.gc_generation0; }
  Address collecting_flag() const { return state + layout.gc_collecting; }
  bool is_collecting() const { return peek<int>(collecting_flag()) != 0; }
  Range state_range() const { return {state, state + layout.interpreter_size}; }

  const Layout& layout;
  Address state;
};

class Runtime {
 public:
  // `generation0` is that of the interpreter that asked for the walk, or else of the main one.
  Runtime(const Layout& layout, Address generation0, Ranges memory = Ranges({}))
      : layout(layout), memory(memory), home_(generation0 - layout.gc_generation0) {}

  Interpreter home() const { return {layout, home_}; }
  void ignore_other_interpreters() { sees_others_ = false; }

  // The main interpreter comes last. One that is being created or destroyed is left out.
  template <typename Take>
  void for_each_from_newest(Take take) const {
    constexpr int kMostInterpreters = 1 << 12;
    if (!sees_others_) return take(home());
    Address state = word(word(home_ + layout.interpreter_runtime) + layout.runtime_interpreters);
    for (int count = 0; state != 0; state = word(state + layout.interpreter_next)) {
      require(++count <= kMostInterpreters);
      if (state == home_ || word(state + layout.gc_garbage) != 0) take(Interpreter{layout, state});
    }
  }

  size_t interpreter_count() const {
    size_t count = 0;
    for_each_from_newest([&](const Interpreter&) { ++count; });
    return count;
  }

  // The main interpreter comes first.
  template <typename Take>
  void for_each_interpreter(Take take) const {
    for (size_t place = interpreter_count(); place-- > 0;) {
      size_t passed = 0;
      for_each_from_newest([&](const Interpreter& each) {
        if (passed++ == place) take(each);
      });
    }
  }

  bool is_immortal(Address object) const {
    return layout.minor >= 12 && static_cast<int32_t>(refcount_of(object)) < 0;
  }

  // 3.11 has no immortals, but starts the count of its static objects at 999,999,999.
  bool is_compiled_in(Address object) const {
    return layout.minor == 11 && refcount_of(object) > 900'000'000;
  }

  const Layout layout;
  const Ranges memory;  // all that can be read; empty if that is not known

 private:
  const Address home_;
  bool sees_others_ = true;
};

}  // namespace gcdump::walker
