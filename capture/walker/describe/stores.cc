#include "capture/walker/describe/stores.h"

#include "capture/walker/interpreter/frames.h"
#include "capture/walker/interpreter/strings.h"
#include "formats/uses.h"
#include "support/library_paths.h"

namespace gcdump::walker {
namespace {

constexpr std::string_view kAddToFirstArgument[] = {"heappush", "insort", "insort_left",
                                                    "insort_right", "setattr"};
constexpr std::string_view kGiveAnItem[] = {"get", "setdefault"};

}  // namespace

void StoreFinder::write(Address code, uint32_t position, Notes& notes) {
  LineCursor lines(layout_, code);
  code_ = code;
  lines_ = &lines;
  is_own_ =
      is_own_code(names_.text(names_.styled(word(code + layout_.code_filename), Style::kPlain)));
  aliases_.fill({});
  text_.clear();
  for (int count = 0; count < 4; ++count) push({});
  for_each_instruction(layout_, code, [&](const Instruction& instruction) { play(instruction); });
  if (!text_.empty())
    dump_writer::write_uses(notes.lines(), position, {text_.begin(), text_.end()});
}

void StoreFinder::play(const Instruction& instruction) {
  const uint32_t argument = instruction.argument;
  offset_ = instruction.offset;
  switch (instruction.action) {
    case Action::kPushNull:
      return push({.is_null = true});
    case Action::kLoadGlobal:
    case Action::kLoadName: {
      const bool has_flag = instruction.action == Action::kLoadGlobal && layout_.minor >= 11;
      const Term name = name_at(argument >> has_flag, 0);
      push({name, {}, name});
      if (has_flag && argument & 1) push({.is_null = true});
      if (has_flag && argument & 1 && layout_.minor <= 12) std::swap(below(0), below(1));
      return;
    }
    case Action::kLoadVariable:
      return load_variable(argument);
    case Action::kLoadCell:
      return load_variable(cell_index(argument));
    case Action::kLoadTwoVariables:
      load_variable(argument >> 4);
      return load_variable(argument & 15);
    case Action::kLoadAttribute:
      if (layout_.minor >= 12) return load_attribute(name_at(argument >> 1, '.'), argument & 1);
      return load_attribute(name_at(argument, '.'), false);
    case Action::kLoadMethod:
      return load_attribute(name_at(argument, '.'), true);
    case Action::kStoreVariable:
      return store_variable(argument);
    case Action::kStoreCell:
      return store_variable(cell_index(argument));
    case Action::kStoreAndLoadVariable:
      store_variable(argument >> 4);
      return load_variable(argument & 15);
    case Action::kStoreGlobal:
      note(kAssigns, name_at(argument, 0));
      break;
    case Action::kStoreAttribute:
      note(kAssigns, name_at(argument, '.'));
      if (is_own_ && below(0).name.sigil != '$') note(kUses, below(0).name);
      break;
    case Action::kStoreItem:
      note_addition(below(1));
      break;
    case Action::kStoreSlice:
      note_addition(below(2));
      break;
    case Action::kBranch:
      depth_at_branch_ = --depth_;
      return;
    case Action::kJumpForward:
      // Over the other arm of a conditional expression, which starts as this one did.
      depth_ = depth_at_branch_;
      return;
    default:
      break;
  }
  for (int64_t count = std::min<int64_t>(instruction.stack_effect, stack_.size()); count > 0;
       --count)
    push({});
  if (instruction.stack_effect < 0) depth_ += instruction.stack_effect;
  if (instruction.action == Action::kCall) call();
}

void StoreFinder::load_attribute(Term name, bool is_method) {
  Value& top = below(0);
  if (is_among(name, kAddingMethods)) note_addition(top);
  const bool is_alias = top.name.sigil == '$' && top.receiver.str != 0;
  top = {name, is_alias ? top.receiver : top.name, top.root};
  if (is_method) push({.is_null = true});
}

void StoreFinder::load_variable(uint32_t index) {
  push({{variable_name(layout_, code_, index), '$'},
        index < aliases_.size() ? aliases_[index] : Term{}});
}

void StoreFinder::store_variable(uint32_t index) {
  const Term value = below(0).name;
  if (index < aliases_.size()) aliases_[index] = value.sigil == '$' ? Term{} : value;
  if (is_own_) note(kAssigns, {variable_name(layout_, code_, index), '$'});
  --depth_;
}

// The callable and its arguments still lie above the result's place.
void StoreFinder::call() {
  const int64_t place = below(0).is_null ? -1 : 0;
  const Value callable = below(place);
  if (is_among(callable.name, kAddToFirstArgument)) {
    note_addition(below(below(place - 1).is_null ? place - 2 : place - 1));
  }
  if (is_own_) {
    note(kCalls, {callable.name.str});
    if (callable.name.sigil == '.') note(kUses, callable.receiver);
    if (callable.root.str != callable.receiver.str && callable.root.str != callable.name.str)
      note(kUses, callable.root);
  }
  below(0) = {is_among(callable.name, kGiveAnItem) ? callable.receiver : Term{}, {}, callable.root};
}

void StoreFinder::note_addition(const Value& container) {
  note(kAddsTo, container.name);
  if (container.name.sigil == '$') note(kAddsTo, container.receiver);
  if (is_own_ && container.name.sigil == '.') note(kUses, container.receiver);
}

void StoreFinder::note(char verb, Term term) {
  if (term.str == 0) return;
  const Str name(layout_, term.str);
  const uint32_t line = lines_->line_at(static_cast<int64_t>(offset_));
  if (line == 0 || name.length() == 0 ||
      (name.length() > 1 && name[0] == '_' && name[1] == '_' && verb == kAssigns))
    return;
  Text text(text_.empty() ? "" : " ");
  text.add_number(line).add({&verb, 1}).add({&term.sigil, term.sigil != 0}).add(name);
  text_.append(text.view().data(), text.view().size());
}

bool StoreFinder::is_among(Term term, std::span<const std::string_view> words) const {
  if (term.str == 0) return false;
  const Str name(layout_, term.str);
  return std::ranges::any_of(words, [&](std::string_view known) { return name.equals(known); });
}

StoreFinder::Term StoreFinder::name_at(uint32_t index, char sigil) const {
  const Address names = word(code_ + layout_.code_names);
  return {index < tuple_length(names) ? tuple_item(layout_, names, index) : 0, sigil};
}

// Up to 3.10, cells are counted apart from the other variables.
uint32_t StoreFinder::cell_index(uint32_t argument) const {
  return argument + (layout_.minor <= 10 ? tuple_length(word(code_ + layout_.code_variables)) : 0);
}

}  // namespace gcdump::walker
