// Finds the lines that store into a global, an attribute or a variable, or add to what it holds.
//
// It plays a code object's instructions on a stack of names. An instruction that it does not know
// leaves the name of its lowest operand, so that `cache[key].append(x)` adds to `cache`.
#pragma once

#include "capture/walker/bytecode/bytecode.h"
#include "capture/walker/interpreter/line_tables.h"
#include "capture/walker/tables/names.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

class StoreFinder {
 public:
  StoreFinder(const Layout& layout, Names& names) : layout_(layout), names_(names) {}

  // Adds the code's `uses` record; see docs/formats.md.
  void write(Address code, uint32_t position, Notes& notes);

 private:
  struct Term {
    Address str = 0;
    char sigil = 0;  // '.' for an attribute, '$' for a variable
  };

  struct Value {
    Term name;
    Term receiver;  // of an attribute; or what a variable was last set to
    Term root;      // the global that the expression starts with
    bool is_null = false;
  };

  void play(const Instruction& instruction);
  void load_attribute(Term name, bool is_method);
  void load_variable(uint32_t index);
  void store_variable(uint32_t index);
  void call();
  void note_addition(const Value& container);
  void note(char verb, Term term);
  bool is_among(Term term, std::span<const std::string_view> words) const;
  Term name_at(uint32_t index, char sigil) const;
  uint32_t cell_index(uint32_t argument) const;

  // The stack is a ring, since only the last few values matter and branches make its depth drift.
  Value& below(int64_t places) { return stack_[(depth_ - 1 - places) % stack_.size()]; }
  void push(const Value& value) { stack_[depth_++ % stack_.size()] = value; }

  const Layout& layout_;
  Names& names_;
  Address code_ = 0;
  bool is_own_ = false;
  size_t offset_ = 0;
  LineCursor* lines_ = nullptr;
  std::array<Value, 64> stack_{};
  size_t depth_ = 0;
  size_t depth_at_branch_ = 0;
  std::array<Term, 32> aliases_{};  // by variable
  PageVector<char> text_;
};

}  // namespace gcdump::walker
