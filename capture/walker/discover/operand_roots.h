// Roots for values that an expression has made and not yet stored, such as the list of a
// comprehension that is still running.
#pragma once

#include "capture/walker/base/stacks.h"
#include "capture/walker/bytecode/stack_depths.h"
#include "capture/walker/describe/code.h"
#include "capture/walker/interpreter/runtime.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"
#include "capture/walker/tables/types.h"

namespace gcdump::walker {

// A frame of a thread, or of a suspended greenlet.
struct RunningFrame {
  Address address;
  uint64_t thread;  // or the greenlet
  bool is_greenlet;
  Range saved_stack;  // a greenlet's copy of its C stack
  uint32_t depth;
  Place place;
  uint64_t interpreter;

  dump_writer::Root root(const Names& names, std::string_view name, Position object,
                         bool counted) const {
    return {name,
            "frame",
            object,
            counted,
            thread,
            names.text(place.label),
            names.text(place.file),
            place.line,
            depth,
            is_greenlet,
            interpreter};
  }
};

class OperandRoots {
 public:
  OperandRoots(const Runtime& runtime, Census& census, Names& names, Types& types, Notes& notes)
      : runtime_(runtime), census_(census), names_(names), types_(types), notes_(notes) {}

  // The frames of one thread come together, innermost first.
  void note(const RunningFrame& frame) {
    frames_.push_back(frame);
    if (frame.thread != 0) depths_by_thread_[frame.thread] = frame.depth + 1;
  }
  // How many of the thread's frames have been noted.
  uint32_t depth_of(uint64_t thread) const { return depths_by_thread_.get(thread); }

  // Its line is that of the expression which made the value, such as the head of a `for` loop.
  dump_writer::Root root_of_slot(const RunningFrame& running, size_t slot, Position object,
                                 bool counted);

  // For the frames that do not record the depth of their stacks. The current instruction may have
  // released its operands, so a slot counts only if its object has a count that nothing explains.
  // This therefore comes after all certain references, and before the guesses.
  void add_operands();

  // In `list(generator)`, only the C stack points at the list. Such a pointer may be stale, so this
  // root is a guess and holds no count. It comes after all that can explain a count, but
  // before the interpreter's variables, whose free lists keep pointing at lists that are in use
  // again.
  void add_unfinished_results(const Stacks& stacks);

 private:
  // A call of a C function or a class, which a frame is waiting for.
  struct Call {
    const RunningFrame* frame;
    Address callable;
    bool takes_iterator;
  };

  StackUse stack_use(const Frame& frame);
  void find_call(const RunningFrame& running);
  void find_candidates(const RunningFrame& running, const Stacks& stacks);
  void consider(Address value);
  void give_out_candidates();
  void give_longest(const Call& call, FunctionRef<bool(Address type)> fits);

  const Runtime& runtime_;
  Census& census_;
  Names& names_;
  Types& types_;
  Notes& notes_;
  StackDepths depths_{runtime_.layout};
  PageVector<RunningFrame> frames_;
  HashMap<uint32_t> depths_by_thread_;
  PageVector<Call> calls_;          // of one thread, outermost first
  PageVector<Address> candidates_;  // what its C stack points at, and nothing else refers to
};

}  // namespace gcdump::walker
