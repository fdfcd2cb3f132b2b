#include "capture/walker/describe/code.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/line_tables.h"

namespace gcdump::walker {
namespace {

constexpr Address kDisputed = 1;  // functions with different code share the closure

size_t tuple_length(Address tuple) { return tuple == 0 ? 0 : length_of(tuple); }

size_t count_variables(const Layout& layout, Address code) {
  return tuple_length(field(code, layout.code_variables)) +
         tuple_length(field(code, layout.code_cell_variables)) +
         tuple_length(field(code, layout.code_free_variables));
}

void claim_slot(const Subject& subject, Slot slot, Name name, Hold hold = Hold::kUncertain) {
  if (slot.borrowed) return subject.references.claim_borrowed(slot.object, name);
  subject.references.claim(slot.object, name, hold);
}

void claim_variables(const Subject& subject, const Frame& frame, size_t count) {
  for (size_t index = 0; index < count; ++index) {
    const Slot slot = frame.slot(index);
    if (slot.object == 0) continue;
    const Name name = index < frame.variable_count()
                          ? subject.heap.names.name(frame.variable_name(index), Style::kLocal)
                          : subject.heap.names.literal("<stack>");
    claim_slot(subject, slot, name);
  }
}

void claim_scope(const Subject& subject, Address dict, const char* name) {
  subject.claim(dict, name, Hold::kUncertain);
  if (is_dict(dict)) subject.heap.census.hint(subject.heap.census.add(dict), kNamespaceMark);
}

// From 3.11, the object that owns a frame's memory reports the frame's references as its own.
void claim_owned_frame(const Subject& subject, Address address, const char* code_name) {
  const Layout& layout = subject.heap.layout;
  const Frame frame(layout, address);
  claim_scope(subject, word(address + layout.frame_locals), "<locals>");
  Names& names = subject.heap.names;
  claim_slot(subject, slot_at(layout, address + layout.frame_function),
             names.literal("<function>"));
  claim_slot(subject, slot_at(layout, address + layout.frame_code), names.literal(code_name));
  claim_variables(subject, frame, std::max(frame.slots_in_use(), 0));
}

}  // namespace

Frame::Frame(const Layout& layout, Address frame)
    : layout_(layout), frame_(frame), code_(slot_at(layout, frame + layout.frame_code).object) {
  require(c_name_of(type_of(code_)) == "code");
  variables_ = count_variables(layout, code_);
}

Address Frame::variable_name(size_t index) const {
  for (const int offset :
       {layout_.code_variables, layout_.code_cell_variables, layout_.code_free_variables}) {
    const Address names = field(code_, offset);
    if (index < tuple_length(names)) return tuple_item(layout_, names, index);
    index -= tuple_length(names);
  }
  return 0;
}

uint64_t frame_size(const Layout& layout, Address code) {
  const size_t slots = count_variables(layout, code) + peek<int>(code + layout.code_stack_size);
  return layout.frame_variables + slots * kWord;
}

Place Frame::place(Names& names) const {
  const Address instruction = frame_ + layout_.frame_instruction;
  const int64_t offset = layout_.minor == 9    ? peek<int>(instruction)
                         : layout_.minor == 10 ? peek<int>(instruction) * int64_t{2}
                                               : word(instruction) - (code_ + layout_.code_size);
  Place place = place_of_code(layout_, names, code_);
  place.line = line_at(layout_, code_, offset);
  return place;
}

Address frame_of(const Subject& subject) {
  const Layout& layout = subject.heap.layout;
  if (subject.type.kind == Kind::kFrame) {
    return layout.minor <= 10 ? subject.object : word(subject.object + layout.frame_object_frame);
  }
  const Address frame = subject.object + layout.generator_frame;
  if (layout.minor <= 10) return word(frame);
  constexpr int8_t kCleared = 4;
  return peek<int8_t>(subject.object + layout.generator_state) < kCleared ? frame : 0;
}

Place place_of_code(const Layout& layout, Names& names, Address code) {
  const int name = layout.minor <= 10 ? layout.code_name : layout.code_qualname;
  return {names.styled(word(code + name), Style::kPlain),
          names.styled(word(code + layout.code_filename), Style::kPlain),
          static_cast<uint32_t>(std::max(peek<int>(code + layout.code_first_line), 0))};
}

// The type's fields have named the references. This says how to read what they lead to.
void claim_function(const Subject& function) {
  Heap& heap = function.heap;
  heap.census.hint(heap.census.add(word(function.object + heap.layout.function_globals)),
                   kNamespaceMark);
  const Address closure = word(function.object + heap.layout.function_closure);
  const Position position = heap.census.add(closure);
  if (position == kNowhere) return;
  const Address code = word(function.object + heap.layout.function_code);
  Address& known = heap.closure_code[closure];
  if (known != 0 && known != code && known != kDisputed) heap.census.set(position, kRevisedMark);
  known = known == 0 || known == code ? code : kDisputed;
  heap.census.hint(position, kClosureMark);
}

// A static method holds its class where others hold `__self__`.
void claim_builtin(const Subject& builtin) {
  const Address definition = word(builtin.object + kBuiltinDefinition);
  const bool is_static = peek<int>(definition + kDefinitionFlags) & kStaticMethod;
  builtin.claim(word(builtin.object + kBuiltinSelf), is_static ? "<class>" : ".__self__");
}

// The free variables come last among a code object's names.
void claim_closure(const Subject& tuple) {
  const Layout& layout = tuple.heap.layout;
  const Address code = tuple.heap.closure_code.get(tuple.object);
  if (code <= kDisputed) return;
  const Address names =
      word(code + (layout.minor <= 10 ? layout.code_free_variables : layout.code_variables));
  const size_t cells = tuple_length(tuple.object);
  require(cells <= tuple_length(names));
  for (size_t index = cells; index-- > 0;) {
    const Address name = tuple_item(layout, names, tuple_length(names) - cells + index);
    tuple.references.claim(tuple_item(layout, tuple.object, index),
                           tuple.heap.names.name(name, Style::kClosure), Hold::kUncertain);
  }
}

void claim_code(const Subject& code) {
  Address cache = field(code.object, code.heap.layout.code_cache);
  if (cache == 0) return;
  for (const char* name : {".co_code", ".co_varnames", ".co_cellvars", ".co_freevars"}) {
    code.claim(word(cache), name);
    cache += kWord;
  }
}

void claim_frame(const Subject& subject) {
  const Layout& layout = subject.heap.layout;
  const Address address = frame_of(subject);
  if (layout.minor >= 11) {
    if (owner_of(layout, address) == FrameOwner::kFrameObject) {
      claim_owned_frame(subject, address, ".f_code");
    }
    return;
  }
  const Frame frame(layout, address);
  subject.claim(frame.code(), ".f_code");
  subject.claim(word(address + layout.frame_builtins), ".f_builtins");
  claim_scope(subject, word(address + layout.frame_globals), ".f_globals");
  claim_scope(subject, word(address + layout.frame_locals), ".f_locals");
  claim_variables(subject, frame, frame.variable_count());
  subject.references.name_rest([&](size_t) { return subject.heap.names.literal("<stack>"); });
}

void claim_generator(const Subject& generator) {
  const Layout& layout = generator.heap.layout;
  if (layout.minor <= 10) return;  // its frame and code are members
  const auto spell = [kind = generator.type.kind](const char* gi, const char* cr, const char* ag) {
    return kind == Kind::kGenerator ? gi : kind == Kind::kCoroutine ? cr : ag;
  };
  const char* code_name = spell(".gi_code", ".cr_code", ".ag_code");
  const Address frame = frame_of(generator);
  if (frame != 0) {
    generator.claim(word(frame + layout.frame_object), spell(".gi_frame", ".cr_frame", ".ag_frame"),
                    Hold::kUncertain);
    claim_owned_frame(generator, frame, code_name);
  } else if (layout.minor >= 12) {
    // A cleared frame keeps its code, which only 3.14 traverses.
    claim_slot(generator,
               slot_at(layout, generator.object + layout.generator_frame + layout.frame_code),
               generator.heap.names.literal(code_name), Hold::kCounted);
  }
}

}  // namespace gcdump::walker
