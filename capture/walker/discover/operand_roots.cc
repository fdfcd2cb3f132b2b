#include "capture/walker/discover/operand_roots.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/discover/spare_counts.h"
#include "formats/labels.h"

namespace gcdump::walker {

StackUse OperandRoots::stack_use(const Frame& frame) {
  const int64_t offset = frame.instruction_offset();
  return offset < 0 ? StackUse{} : depths_.at(frame.code(), offset);
}

dump_writer::Root OperandRoots::root_of_slot(const RunningFrame& running, size_t slot,
                                             Position object, bool counted) {
  dump_writer::Root root = running.root(names_, kOperandName, object, counted);
  attempt([&] {
    const StackUse use = stack_use(Frame(runtime_.layout, running.address));
    if (const uint32_t line = depths_.line_of(use, slot)) root.line = line;
  });
  return root;
}

void OperandRoots::add_operands() {
  const Layout& layout = runtime_.layout;
  for (const RunningFrame& running : frames_) {
    attempt([&] {
      const Frame frame(layout, running.address);
      if (layout.minor >= 11 && frame.slots_in_use() >= 0) return;
      for (size_t slot = 0, depth = stack_use(frame).depth; slot < depth; ++slot) {
        const Position position = census_.find(frame.slot(frame.variable_count() + slot).object);
        if (position == kNowhere || !has_count_for_a_guess(runtime_, census_, position)) continue;
        census_.account(position);
        notes_.add_root(root_of_slot(running, slot, position, true));
      }
    });
  }
}

void OperandRoots::add_unfinished_results(const Stacks& stacks) {
  for (size_t index = frames_.size(); index-- > 0;) {
    const RunningFrame& running = frames_[index];
    attempt([&] { find_call(running); });
    const bool is_innermost = index == 0 || frames_[index - 1].thread != running.thread;
    if (!is_innermost || calls_.empty()) continue;
    candidates_.clear();
    attempt([&] { find_candidates(running, stacks); });
    attempt([&] { give_out_candidates(); });
    calls_.clear();
  }
}

void OperandRoots::find_call(const RunningFrame& running) {
  const Layout& layout = runtime_.layout;
  const Frame frame(layout, running.address);
  const StackUse use = stack_use(frame);
  const size_t end = frame.variable_count() + use.depth;
  // A call of Python code has moved its operands to the new frame.
  if (layout.minor >= 11 && frame.slots_in_use() >= 0 &&
      static_cast<size_t>(frame.slots_in_use()) < end)
    return;
  Call call{&running, 0, false};
  for (size_t index = end - use.call_operands; index < end; ++index) {
    const Address operand = frame.slot(index).object;
    if (census_.find(operand) == kNowhere) continue;
    if (call.callable == 0) {
      call.callable = operand;
    } else if (!types_.of(type_of(operand)).python_class) {
      call.takes_iterator |= word(type_of(operand) + kTypeIterNext) != 0;
    }
  }
  if (call.callable == 0) return;
  const bool is_python = types_.of(type_of(call.callable)).kind == Kind::kFunction ||
                         c_name_of(type_of(call.callable)) == "method";
  if (!is_python) calls_.push_back(call);
}

void OperandRoots::find_candidates(const RunningFrame& running, const Stacks& stacks) {
  const Ranges& memory = runtime_.memory;
  Range live = running.saved_stack;
  if (!running.is_greenlet) {
    const Range own = stack_of_thread(memory, running.thread);
    const auto registers = std::ranges::find_if(
        stacks.threads, [&](const ThreadRegisters& each) { return each.has_id(running.thread); });
    if (registers == stacks.threads.end()) {
      live = touched_part(memory, own.size() != 0 ? own : stacks.main);
    } else if (const Range* mapping = memory.find(registers->stack_pointer)) {
      for (const Address value : registers->general) consider(value);
      live = live_part(own, *mapping, registers->stack_pointer);
    }
  }
  for_each_word(memory, live, [&](Address at) { consider(word(at)); });
}

void OperandRoots::consider(Address value) {
  const Position position = census_.find(value);
  if (position != kNowhere && census_.accounted(position) == 0 && census_.refcount(value) == 1 &&
      !census_.has(position, kBrokenMark) && (flags_of(type_of(value)) & kHaveGcFlag))
    candidates_.push_back(value);
}

// A class is building an instance of itself. Any other function that is given an iterator may be
// collecting its items in a list, as sorted() and str.join() do; but if calls on several lines may
// be, nothing tells whose list it is.
void OperandRoots::give_out_candidates() {
  const auto is_list = [&](Address type) { return types_.of(type).kind == Kind::kList; };
  const Call* collector = nullptr;
  bool is_alone = true;
  for (const Call& call : calls_) {
    const bool is_class = is_a(call.callable, kMetatypeFlag);
    if (is_class) give_longest(call, [&](Address type) { return type == call.callable; });
    if (!call.takes_iterator || (is_class && is_list(call.callable))) continue;
    if (collector == nullptr) collector = &call;
    is_alone &= call.frame->place.line == collector->frame->place.line &&
                call.frame->place.file == collector->frame->place.file;
  }
  if (collector != nullptr && is_alone) give_longest(*collector, is_list);
}

// The others of that type are mostly the argument tuples of calls.
void OperandRoots::give_longest(const Call& call, FunctionRef<bool(Address type)> fits) {
  Address longest = 0;
  for (const Address candidate : candidates_) {
    if (fits(type_of(candidate)) && (longest == 0 || length_of(candidate) > length_of(longest)))
      longest = candidate;
  }
  if (longest == 0) return;
  candidates_.set_end(std::remove(candidates_.begin(), candidates_.end(), longest));
  notes_.add_root(call.frame->root(names_, kUnfinishedResultName, census_.find(longest), false));
}

}  // namespace gcdump::walker
