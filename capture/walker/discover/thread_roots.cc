#include "capture/walker/discover/thread_roots.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/describe/code.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/greenlets.h"
#include "capture/walker/interpreter/threads.h"

namespace gcdump::walker {
namespace {

class ThreadRoots {
 public:
  // `top` has the thread's id, or else the greenlet.
  ThreadRoots(const Layout& layout, const RunningFrame& top, Census& census, Names& names,
              Notes& notes, OperandRoots& operands)
      : layout_(layout),
        census_(census),
        names_(names),
        notes_(notes),
        operands_(operands),
        running_(top) {}

  void add_state(Address thread) {
    add(field(thread, layout_.thread_dict), "thread-local state");
    add(field(thread, layout_.thread_local_key), "thread-local state");
    add(field(thread, layout_.thread_local_sentinel), "thread-local state");
    add(field(thread, layout_.thread_context), "context variables");
    add(field(thread, layout_.thread_exception), "exception being handled");
    add(field(thread, layout_.thread_profiler), "profile function");
    add(field(thread, layout_.thread_tracer), "trace function");
    if (layout_.heaps_to_c_stack_refs == kNone) return;
    // The others hold a count, and discover/in_hand.h finds them.
    for_each_link(word(thread + layout_.thread_heaps + layout_.heaps_to_c_stack_refs), kWord,
                  [&](Address reference) {
                    const Slot slot = slot_at(layout_, reference);
                    if (slot.borrowed) add(slot, "thread-local state");
                  });
  }

  // Innermost first.
  void add_frame(Address frame) {
    kind_ = "frame";
    running_.address = frame;
    layout_.minor <= 10 ? add_frame_object(frame) : add_bare_frame(frame);
    operands_.note(running_);
    ++running_.depth;
  }

 private:
  // kNowhere if it is no object. Clears `counted` if the object has no count for it.
  Position enter(Address object, bool& counted) {
    const Position position = is_live_object(object) ? census_.add(object) : kNowhere;
    if (position == kNowhere) return kNowhere;
    // What a greenlet reports itself depends on its version.
    if (running_.is_greenlet) counted &= census_.has_spare_count(position);
    if (counted) census_.account(position);
    return position;
  }

  void add(Address object, std::string_view name, bool counted = true) {
    const Position position = enter(object, counted);
    if (position == kNowhere) return;
    dump_writer::Root root = running_.root(names_, name, position, counted);
    root.kind = kind_;
    notes_.add_root(root);
  }

  void add(Slot slot, std::string_view name, bool counted = true) {
    add(slot.object, name, counted && !slot.borrowed);
  }

  void add_variables(const Frame& frame, bool counted) {
    for (size_t index = 0; index < frame.variable_count(); ++index) {
      if (frame.slot(index).object == 0) continue;
      const uint32_t name = names_.styled(frame.variable_name(index), Style::kLocal);
      add(frame.slot(index), names_.text(name), counted);
    }
  }

  // The frame object holds the variables. Its generator, if it has one, holds the frame.
  void add_frame_object(Address address) {
    const Frame frame(layout_, address);
    running_.place = place_of_frame(layout_, names_, frame);
    add_variables(frame, false);
    add(address, "<frame>", word(address + layout_.frame_generator) == 0);
  }

  // A generator reports the references of its frame, except for the slots while it executes.
  void add_bare_frame(Address address) {
    const Frame frame(layout_, address);
    running_.place = place_of_frame(layout_, names_, frame);
    const bool unreported = owner_of(layout_, address) == FrameOwner::kThread;
    add_variables(frame, unreported || frame.slots_in_use() < 0);
    unreported ? add_fields(address) : add(address - layout_.generator_frame, "<generator>", false);
    for (auto index = static_cast<int>(frame.variable_count()); index < frame.slots_in_use();
         ++index) {
      const Slot slot = frame.slot(index);
      bool counted = unreported && !slot.borrowed;
      const Position position = enter(slot.object, counted);
      if (position == kNowhere) continue;
      notes_.add_root(
          operands_.root_of_slot(running_, index - frame.variable_count(), position, counted));
    }
  }

  void add_fields(Address address) {
    add(slot_at(layout_, address + layout_.frame_function), "<function>");
    add(slot_at(layout_, address + layout_.frame_code), "<code>");
    add(word(address + layout_.frame_object), "<frame>");
    const Address locals = word(address + layout_.frame_locals);
    add(locals, "<locals>");
    if (is_dict(locals)) census_.hint(census_.find(locals), kNamespaceMark);
  }

  const Layout& layout_;
  Census& census_;
  Names& names_;
  Notes& notes_;
  OperandRoots& operands_;
  RunningFrame running_;
  std::string_view kind_ = "thread";
};

}  // namespace

void add_thread_roots(const Runtime& runtime, Census& census, Names& names, Notes& notes,
                      OperandRoots& operands) {
  bool whole = true;
  // A thread's frames in all the interpreters that it has entered make one stack.
  const auto add_thread = [&](Address thread) {
    const Address id = word(thread + runtime.layout.thread_id);
    ThreadRoots roots(
        runtime.layout,
        {.thread = id,
         .depth = operands.depth_of(id),
         .interpreter = Interpreter{runtime.layout, word(thread + kThreadInterpreter)}.id()},
        census, names, notes, operands);
    whole &= succeeds([&] { roots.add_state(thread); });
    whole &= succeeds([&] {
      for_each_frame(runtime.layout, thread, [&](Address frame) { roots.add_frame(frame); });
    });
  };
  const bool listed = succeeds([&] { for_each_thread(runtime, add_thread); });
  if (!listed || !whole) {
    notes.add_caveat("some running frames cannot be read, so their variables have no names", false);
  }
}

void GreenletRoots::add(Address greenlet, Range state) {
  const Layout& layout = runtime_.layout;
  const Greenlet view(layout, greenlet);
  ThreadRoots roots(layout,
                    {.thread = greenlet, .is_greenlet = true, .saved_stack = view.saved_stack()},
                    census_, names_, notes_, operands_);
  view.for_each_frame([&](Address frame) {
    roots.add_frame(frame);
    saved_.push_back(
        {frame + layout.frame_variables, frame + frame_size(layout, Frame(layout, frame).code())});
  });
  saved_.push_back(state);
}

void GreenletRoots::add_all(std::span<const Position> greenlets, const Pymalloc& pymalloc,
                            const Mallocs& mallocs) {
  // Where the allocator cannot say.
  constexpr size_t kUsualStateSize = 256;
  for (const Position position : greenlets) {
    attempt([&] {
      const Address state = Greenlet::state_of(census_.address(position));
      const size_t size =
          pymalloc.contains(state) ? pymalloc.allocation_size(state) : mallocs.size_at(state);
      add(census_.address(position), {state, state + (size == 0 ? kUsualStateSize : size)});
    });
  }
}

}  // namespace gcdump::walker
