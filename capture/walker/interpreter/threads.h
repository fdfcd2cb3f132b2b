// Steps through an interpreter's threads and their running frames.
#pragma once

#include <bit>

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/frames.h"
#include "capture/walker/interpreter/runtime.h"

namespace gcdump::walker {

// Steps through a linked list, and gives up if it is a ring.
template <typename Next, typename Take>
void for_each_link(Address first, Next next_of, Take take) {
  Address landmark = 0;
  size_t steps = 0;
  for (Address link = first; link != 0; link = next_of(link)) {
    require(link != landmark);
    if (std::has_single_bit(++steps)) landmark = link;
    take(link);
  }
}

template <typename Take>
void for_each_link(Address first, int next_offset, Take take) {
  for_each_link(
      first, [next_offset](Address link) { return word(link + next_offset); }, take);
}

template <typename Take>
void for_each_thread(const Interpreter& interpreter, Take take) {
  for_each_link(word(interpreter.state + interpreter.layout.interpreter_threads), kThreadNext,
                [&](Address thread) {
                  require(word(thread + kThreadInterpreter) == interpreter.state);
                  take(thread);
                });
}

// A thread has a state in each interpreter that it has entered. The innermost mostly comes first.
template <typename Take>
void for_each_thread(const Runtime& runtime, Take take) {
  runtime.for_each_from_newest([&](const Interpreter& each) { for_each_thread(each, take); });
}

inline Address top_frame(const Layout& layout, Address thread) {
  const Address top = word(thread + layout.thread_frame);
  return layout.cframe_frame != kNone && top != 0 ? word(top + layout.cframe_frame) : top;
}

// Those that run Python code, innermost first.
template <typename Take>
void for_each_frame(const Layout& layout, Address thread, Take take) {
  for_each_link(top_frame(layout, thread), layout.frame_previous, [&](Address frame) {
    if (runs_python_code(layout, frame)) take(frame);
  });
}

}  // namespace gcdump::walker
