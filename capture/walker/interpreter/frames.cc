#include "capture/walker/interpreter/frames.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/line_tables.h"

namespace gcdump::walker {
namespace {

size_t count_variables(const Layout& layout, Address code) {
  return tuple_length(field(code, layout.code_variables)) +
         tuple_length(field(code, layout.code_cell_variables)) +
         tuple_length(field(code, layout.code_free_variables));
}

}  // namespace

Frame::Frame(const Layout& layout, Address frame)
    : layout_(layout), frame_(frame), code_(slot_at(layout, frame + layout.frame_code).object) {
  require(c_name_of(type_of(code_)) == "code");
  variables_ = count_variables(layout, code_);
}

Address variable_name(const Layout& layout, Address code, size_t index) {
  for (const int offset :
       {layout.code_variables, layout.code_cell_variables, layout.code_free_variables}) {
    const Address names = field(code, offset);
    if (index < tuple_length(names)) return tuple_item(layout, names, index);
    index -= tuple_length(names);
  }
  return 0;
}

uint64_t frame_size(const Layout& layout, Address code) {
  const size_t slots = count_variables(layout, code) + peek<int>(code + layout.code_stack_size);
  return layout.frame_variables + slots * kWord;
}

int64_t Frame::instruction_offset() const {
  const Address instruction = frame_ + layout_.frame_instruction;
  if (layout_.minor <= 10) return int64_t{peek<int>(instruction)} * (layout_.minor == 9 ? 1 : 2);
  Address start = code_ + layout_.code_size;
  if (const Address copies = field(code_, layout_.code_copies))
    start = word(copies + (size_t{1} + peek<uint32_t>(frame_ + layout_.frame_code_copy)) * kWord);
  return static_cast<int64_t>(word(instruction) - start);
}

uint32_t Frame::line() const { return LineCursor(layout_, code_).line_at(instruction_offset()); }

}  // namespace gcdump::walker
