#include "capture/walker/variables.h"

#include <utility>

#include "capture/walker/dicts.h"
#include "capture/walker/guard.h"
#include "capture/walker/images.h"
#include "capture/walker/self_check.h"

namespace gcdump::walker {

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

void VariableRoots::add_unnamed(std::span<const Position> modules) {
  scan_interpreter(false);
  for (const Position position : modules) {
    attempt([&] {
      const Address module = heap_.census.address(position);
      const Address definition = word(module + kModuleDef);
      if (definition == 0) return;
      const std::optional<Range> variables = variables_around(heap_.memory, definition);
      if (!variables || std::exchange(scanned_[variables->begin], true)) return;
      const Address name = dict_get(heap_.layout, word(module + kModuleDict), "__name__");
      Text text("C variable");
      if (is_str(name)) text.add(" of ").add(Str(heap_.layout, name));
      scan(*variables, text.view(), false);
      scan(*variables, text.view(), true);
    });
  }
}

void VariableRoots::add_unnamed_functions() { scan_interpreter(true); }

void VariableRoots::scan_interpreter(bool functions) {
  constexpr std::string_view kName = "interpreter state";
  const Range state{heap_.interpreter, heap_.interpreter + heap_.layout.interpreter_size};
  const Range variables = interpreter_variables_.value_or(Range{});
  if (variables.begin != 0) scanned_[variables.begin] = true;
  attempt([&] { scan(variables, kName, functions); });
  if (!is_within(state.begin, variables)) attempt([&] { scan(state, kName, functions); });
}

void VariableRoots::scan(Range variables, std::string_view name, bool functions) {
  const Range interpreter = interpreter_variables_.value_or(Range{});
  for_each_word(heap_.memory, variables, [&](Address at) {
    // Static objects are never freed, and are mostly pointed at without a count.
    const Address object = word(at);
    if (is_within(object, variables) || is_within(object, interpreter)) return;
    const Position position = heap_.census.find(object);
    if (position == kNowhere || heap_.census.has(position, kBrokenMark)) return;
    const Kind kind = heap_.types.of(type_of(object)).kind;
    if (functions == (kind == Kind::kFunction || kind == Kind::kCode)) add_if_spare(object, name);
  });
}

void VariableRoots::add_if_spare(Address object, std::string_view name) {
  const Position position = heap_.census.find(object);
  if (position == kNowhere || !heap_.census.has_spare_count(position) ||
      heap_.is_immortal(object)) {
    return;
  }
  heap_.census.account(position);
  dump_writer::write_root(heap_.notes, {name, "interpreter", position, true});
}

}  // namespace gcdump::walker
