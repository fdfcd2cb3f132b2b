#include "capture/walker/discover/variable_roots.h"

#include <utility>

#include "capture/walker/base/elf_images.h"
#include "capture/walker/base/guard.h"
#include "capture/walker/discover/spare_counts.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/modules.h"
#include "capture/walker/interpreter/self_check.h"

namespace gcdump::walker {
namespace {

// The arrays of free lists keep pointing at memory that has since been reused. They are long runs
// of pointers, and so are the tables of names and types, which are never reused in that way.
bool is_in_free_list(const Layout& layout, Address at, Range variables) {
  constexpr int kShortestRun = 12;
  const Address object = word(at);
  if (is_a(object, kMetatypeFlag) || (is_str(object) && Str(layout, object).is_interned())) {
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
  runtime_.for_each_interpreter([&](const Interpreter& each) { find_named_in(each); });
  interpreter_variables_ = variables_around(
      runtime_.memory, find_metatype(runtime_.layout, runtime_.home().generation0()));
}

void VariableRoots::find_named_in(const Interpreter& interpreter) {
  const Layout& layout = runtime_.layout;
  const auto find = [&](std::string_view name, std::string_view kind, auto read) {
    attempt([&] {
      const Address object = read();
      const Position position = is_live_object(object) ? census_.add(object) : kNowhere;
      if (position == kNowhere) return;
      if (is_dict(object)) census_.hint(position, kNamespaceMark);
      named_.push_back({position, name, kind, interpreter.id()});
    });
  };
  const Address sys = word(interpreter.state + layout.interpreter_sys);
  find("sys.modules", "modules", [&] { return dict_get(layout, sys, "modules"); });
  find("sys.__dict__", "interpreter", [&] { return sys; });
  find("builtins.__dict__", "interpreter",
       [&] { return word(interpreter.state + layout.interpreter_builtins); });
  find("gc.garbage", "interpreter", [&] { return word(interpreter.state + layout.gc_garbage); });
  find("gc.callbacks", "interpreter",
       [&] { return word(interpreter.state + layout.gc_callbacks); });
}

void VariableRoots::add_named() {
  for (const Named& root : named_) {
    const bool counted = census_.has_spare_count(root.position);
    if (counted) census_.account(root.position);
    notes_.add_root({.name = root.name,
                     .kind = root.kind,
                     .object = root.position,
                     .counted = counted,
                     .interpreter = root.interpreter});
  }
  if (runtime_.layout.interpreter_atexit == kNone) return;
  runtime_.for_each_interpreter(
      [&](const Interpreter& each) { attempt([&] { add_at_exit_callbacks(each); }); });
}

// An array and its length, or from 3.14 a list. Each entry has a function, its arguments and its
// keywords.
void VariableRoots::add_at_exit_callbacks(const Interpreter& interpreter) {
  const Address state = interpreter.state + runtime_.layout.interpreter_atexit;
  if (runtime_.layout.minor >= 14) {
    if (is_a(word(state), kListFlag))
      add_if_spare(word(state), "atexit callback", interpreter.id());
    return;
  }
  for (int index = 0; index < peek<int>(state + kWord); ++index) {
    const Address callback = word(word(state) + index * size_t{kWord});
    if (callback == 0) continue;
    for (int part = 0; part < 3; ++part)
      add_if_spare(word(callback + part * kWord), "atexit callback", interpreter.id());
  }
}

void VariableRoots::add_those_of_modules(std::span<const Position> modules) {
  const Range own = interpreter_variables_.value_or(Range{});
  for (const Position position : modules) {
    attempt([&] {
      const Address module = census_.address(position);
      const Address definition = Module(runtime_.layout, module).definition();
      if (definition == 0 || is_within(definition, own)) return;
      const std::optional<Range> variables = variables_around(runtime_.memory, definition);
      if (!variables || std::exchange(scanned_[variables->begin], true)) return;
      const Address name = dict_get(runtime_.layout, word(module + kModuleDict), "__name__");
      Text text("C variable");
      if (is_str(name)) text.add(" of ").add(Str(runtime_.layout, name));
      // Reading a large table that was never written to would bring it in from the module's file.
      mappings_.for_each_written_word(*variables, [&](Address at) {
        if (!is_within(word(at), *variables)) add_if_spare(word(at), text.view());
      });
    });
  }
}

void VariableRoots::add_those_of_interpreter() {
  const Range variables = interpreter_variables_.value_or(Range{});
  const auto scan = [&](Range range, uint64_t interpreter) {
    for_each_word(runtime_.memory, range, [&](Address at) {
      if (census_.find(word(at)) == kNowhere) return;
      attempt([&] {
        if (!is_in_free_list(runtime_.layout, at, range))
          add_if_spare(word(at), "interpreter state", interpreter);
      });
    });
  };
  attempt([&] { scan(variables, 0); });
  runtime_.for_each_interpreter([&](const Interpreter& each) {
    if (!is_within(each.state, variables)) attempt([&] { scan(each.state_range(), each.id()); });
  });
}

void VariableRoots::add_if_spare(Address object, std::string_view name, uint64_t interpreter) {
  const Position position = census_.find(object);
  const bool is_static = interpreter_variables_ && is_within(object, *interpreter_variables_);
  if (position == kNowhere || is_static || !has_count_for_a_guess(runtime_, census_, position))
    return;
  census_.account(position);
  notes_.add_root({.name = name,
                   .kind = "interpreter",
                   .object = position,
                   .counted = true,
                   .interpreter = interpreter});
}

}  // namespace gcdump::walker
