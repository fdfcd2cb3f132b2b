#include "capture/walker/describe/code.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/dicts.h"
#include "formats/labels.h"

namespace gcdump::walker {
namespace {

constexpr Address kDisputed = 1;  // functions with different code share the closure

void claim_slot(const Subject& subject, Slot slot, Name name, Hold hold = Hold::kUncertain) {
  if (slot.borrowed) return subject.references.claim_borrowed(slot.object, name);
  subject.references.claim(slot.object, name, hold);
}

void claim_variables(const Subject& subject, const Frame& frame, size_t count) {
  for (size_t index = 0; index < count; ++index) {
    const Slot slot = frame.slot(index);
    if (slot.object == 0) continue;
    const Name name = index < frame.variable_count()
                          ? subject.names.name(frame.variable_name(index), Style::kLocal)
                          : subject.names.literal(kOperandName.data());
    claim_slot(subject, slot, name);
  }
}

void claim_scope(const Subject& subject, Address dict, const char* name) {
  subject.claim(dict, name, Hold::kUncertain);
  if (is_dict(dict)) subject.census.hint(subject.census.add(dict), kNamespaceMark);
}

// From 3.11, the object that owns a frame's memory reports the frame's references as its own.
void claim_owned_frame(const Subject& subject, Address address, const char* code_name) {
  const Layout& layout = subject.layout;
  const Frame frame(layout, address);
  claim_scope(subject, word(address + layout.frame_locals), "<locals>");
  Names& names = subject.names;
  claim_slot(subject, slot_at(layout, address + layout.frame_function),
             names.literal("<function>"));
  claim_slot(subject, slot_at(layout, address + layout.frame_code), names.literal(code_name));
  claim_variables(subject, frame, std::max(frame.slots_in_use(), 0));
}

}  // namespace

Place place_of_frame(const Layout& layout, Names& names, const Frame& frame) {
  Place place = place_of_code(layout, names, frame.code());
  place.line = frame.line();
  return place;
}

Address frame_of(const Subject& subject) {
  const Layout& layout = subject.layout;
  if (subject.type.kind == Kind::kFrame) {
    return layout.minor <= 10 ? subject.object : word(subject.object + layout.frame_object_frame);
  }
  const Address frame = subject.object + layout.generator_frame;
  if (layout.minor <= 10) return word(frame);
  return peek<int8_t>(subject.object + layout.generator_state) < layout.generator_cleared ? frame
                                                                                          : 0;
}

Place place_of_code(const Layout& layout, Names& names, Address code) {
  const int name = layout.minor <= 10 ? layout.code_name : layout.code_qualname;
  return {names.styled(word(code + name), Style::kPlain),
          names.styled(word(code + layout.code_filename), Style::kPlain),
          static_cast<uint32_t>(std::max(peek<int>(code + layout.code_first_line), 0))};
}

// The type's fields have named the references. This says how to read what they lead to.
void claim_function(const Subject& function, ClosureCode& closures) {
  Census& census = function.census;
  census.hint(census.add(word(function.object + function.layout.function_globals)), kNamespaceMark);
  const Address closure = word(function.object + function.layout.function_closure);
  const Position position = census.add(closure);
  if (position == kNowhere) return;
  const Address code = word(function.object + function.layout.function_code);
  Address& known = closures[closure];
  if (known != 0 && known != code && known != kDisputed) census.set(position, kRevisedMark);
  known = known == 0 || known == code ? code : kDisputed;
  census.hint(position, kClosureMark);
}

// A static method holds its class where others hold `__self__`.
void claim_builtin(const Subject& builtin) {
  const Address definition = word(builtin.object + kBuiltinDefinition);
  const bool is_static = peek<int>(definition + kDefinitionFlags) & kStaticMethod;
  builtin.claim(word(builtin.object + kBuiltinSelf), is_static ? "<class>" : ".__self__");
}

// The free variables come last among a code object's names.
void claim_closure(const Subject& tuple, const ClosureCode& closures) {
  const Layout& layout = tuple.layout;
  const Address code = closures.get(tuple.object);
  if (code <= kDisputed) return;
  const Address names =
      word(code + (layout.minor <= 10 ? layout.code_free_variables : layout.code_variables));
  const size_t cells = tuple_length(tuple.object);
  require(cells <= tuple_length(names));
  for (size_t index = cells; index-- > 0;) {
    const Address name = tuple_item(layout, names, tuple_length(names) - cells + index);
    tuple.references.claim(tuple_item(layout, tuple.object, index),
                           tuple.names.name(name, Style::kClosure), Hold::kUncertain);
  }
}

void claim_code(const Subject& code) {
  Address cache = field(code.object, code.layout.code_cache);
  if (cache == 0) return;
  for (const char* name : {".co_code", ".co_varnames", ".co_cellvars", ".co_freevars"}) {
    code.claim(word(cache), name);
    cache += kWord;
  }
}

void claim_frame(const Subject& subject) {
  const Layout& layout = subject.layout;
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
  subject.references.name_rest([&](size_t) { return subject.names.literal(kOperandName.data()); });
}

void claim_generator(const Subject& generator) {
  const Layout& layout = generator.layout;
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
               generator.names.literal(code_name), Hold::kCounted);
  }
}

}  // namespace gcdump::walker
