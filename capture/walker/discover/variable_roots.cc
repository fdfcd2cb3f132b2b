#include "capture/walker/discover/variable_roots.h"

#include <utility>

#include "capture/walker/base/elf_images.h"
#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/self_check.h"

namespace gcdump::walker {
namespace {

// The arrays of free lists keep pointing at memory that has since been reused. They are long runs
// of pointers, and so are the tables of names and types, which are never reused in that way.
bool is_in_free_list(const Heap& heap, Address at, Range variables) {
  constexpr int kShortestRun = 12;
  const Address object = word(at);
  if (is_a(object, kMetatypeFlag) || (is_str(object) && Str(heap.layout, object).is_interned())) {
    return false;
  }
  int run = 1;
  for (const int step : {-kWord, kWord}) {
    for (Address next = at + step; run < kShortestRun && is_within(next, variables); next += step) {
      if (!is_pointer(word(next)) || is_within(word(next), variables)) break;
      ++run;
    }
  }
  return run == kShortestRun;
}

}  // namespace

void VariableRoots::find_named() {
  const Layout& layout = heap_.layout;
  const auto find = [&](std::string_view name, std::string_view kind, auto read) {
    attempt([&] {
      const Address object = read();
      const Position position = is_live_object(object) ? heap_.census.add(object) : kNowhere;
      if (position == kNowhere) return;
      if (is_dict(object)) heap_.census.hint(position, kNamespaceMark);
      named_.push_back({position, name, kind});
    });
  };
  const Address sys = word(heap_.interpreter + layout.interpreter_sys);
  find("sys.modules", "modules", [&] { return dict_get(layout, sys, "modules"); });
  find("sys.__dict__", "interpreter", [&] { return sys; });
  find("builtins.__dict__", "interpreter",
       [&] { return word(heap_.interpreter + layout.interpreter_builtins); });
  find("gc.garbage", "interpreter", [&] { return word(heap_.generation0 + layout.gc_garbage); });
  find("gc.callbacks", "interpreter",
       [&] { return word(heap_.generation0 + layout.gc_callbacks); });
  interpreter_variables_ = variables_around(heap_.memory, find_metatype(layout, heap_.generation0));
}

void VariableRoots::add_named() {
  for (const Named& root : named_) {
    const bool counted = heap_.census.has_spare_count(root.position);
    if (counted) heap_.census.account(root.position);
    dump_writer::write_root(heap_.notes, {root.name, root.kind, root.position, counted});
  }
  if (heap_.layout.interpreter_atexit != kNone) attempt([&] { add_at_exit_callbacks(); });
}

// An array and its length. Each entry points at a function, its arguments and its keywords.
void VariableRoots::add_at_exit_callbacks() {
  const Address state = heap_.interpreter + heap_.layout.interpreter_atexit;
  for (int index = 0; index < peek<int>(state + kWord); ++index) {
    const Address callback = word(word(state) + index * size_t{kWord});
    if (callback == 0) continue;
    for (int part = 0; part < 3; ++part)
      add_if_spare(word(callback + part * kWord), "atexit callback");
  }
}

void VariableRoots::add_those_of_modules(std::span<const Position> modules) {
  const Range interpreter = interpreter_variables_.value_or(Range{});
  for (const Position position : modules) {
    attempt([&] {
      const Address module = heap_.census.address(position);
      const Address definition = word(module + kModuleDef);
      if (definition == 0 || is_within(definition, interpreter)) return;
      const std::optional<Range> variables = variables_around(heap_.memory, definition);
      if (!variables || std::exchange(scanned_[variables->begin], true)) return;
      const Address name = dict_get(heap_.layout, word(module + kModuleDict), "__name__");
      Text text("C variable");
      if (is_str(name)) text.add(" of ").add(Str(heap_.layout, name));
      for_each_word(heap_.memory, *variables, [&](Address at) {
        if (!is_within(word(at), *variables)) add_if_spare(word(at), text.view());
      });
    });
  }
}

void VariableRoots::add_those_of_interpreter() {
  const Range state = heap_.interpreter_state();
  const Range variables = interpreter_variables_.value_or(Range{});
  const auto scan = [&](Range range) {
    for_each_word(heap_.memory, range, [&](Address at) {
      if (heap_.census.find(word(at)) == kNowhere) return;
      attempt([&] {
        if (!is_in_free_list(heap_, at, range)) add_if_spare(word(at), "interpreter state");
      });
    });
  };
  attempt([&] { scan(variables); });
  if (!is_within(state.begin, variables)) attempt([&] { scan(state); });
}

void VariableRoots::add_if_spare(Address object, std::string_view name) {
  const Position position = heap_.census.find(object);
  const bool is_static = interpreter_variables_ && is_within(object, *interpreter_variables_);
  if (position == kNowhere || is_static || !heap_.has_count_for_a_guess(position)) return;
  heap_.census.account(position);
  dump_writer::write_root(heap_.notes, {name, "interpreter", position, true});
}

}  // namespace gcdump::walker
