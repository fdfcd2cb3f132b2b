#include "capture/walker/interpreter/greenlets.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/threads.h"

namespace gcdump::walker {
namespace {

// These follow each other in the state. The fields before them differ between releases of greenlet.
struct SavedFields {
  Address stack_start;
  Address stack_stop;
  Address stack_copy;
  size_t stack_saved;  // the size of that copy
  Address previous_stack;
  Address context;
  Address top_frame;
};

// They start within so many bytes.
constexpr size_t kFurthestFields = 128;

bool is_suspended(const SavedFields& fields) {
  return is_pointer(fields.stack_start) && fields.stack_start < fields.stack_stop &&
         fields.stack_saved <= fields.stack_stop - fields.stack_start &&
         is_live_object(fields.top_frame) && c_name_of(type_of(fields.top_frame)) == "frame";
}

}  // namespace

Greenlet::Greenlet(const Layout& layout, Address greenlet) : layout_(layout) {
  const Address state = state_of(greenlet);
  for (Address at = state; at < state + kFurthestFields && top_frame_ == 0; at += kWord) {
    attempt([&] {
      const auto fields = peek<SavedFields>(at);
      if (!is_suspended(fields)) return;
      top_frame_ = fields.top_frame;
      stack_start_ = fields.stack_start;
      saved_stack_ = {fields.stack_copy, fields.stack_copy + fields.stack_saved};
    });
  }
}

Address Greenlet::current_address(Address address) const {
  const size_t offset = address - stack_start_;
  return offset < saved_stack_.size() ? saved_stack_.begin + offset : address;
}

// From 3.12 the links lead through frames on the C stack, unless greenlet has rewritten them.
void Greenlet::for_each_frame(FunctionRef<void(Address)> take) const {
  if (top_frame_ == 0) return;
  for_each_link(
      layout_.minor <= 10 ? top_frame_ : word(top_frame_ + layout_.frame_object_frame),
      [&](Address frame) { return current_address(word(frame + layout_.frame_previous)); },
      [&](Address frame) {
        if (runs_python_code(layout_, frame)) take(frame);
      });
}

}  // namespace gcdump::walker
