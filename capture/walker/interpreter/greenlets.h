// A view of a suspended greenlet, of version 2 or later, whose state is known by its shape.
#pragma once

#include "capture/walker/base/function_ref.h"
#include "capture/walker/interpreter/frames.h"

namespace gcdump::walker {

class Greenlet {
 public:
  Greenlet(const Layout& layout, Address greenlet);

  // Where it keeps what it needs to go on.
  static Address state_of(Address greenlet) { return word(greenlet + FieldOffset{32}); }

  // Its copy of the part of the C stack that other greenlets have used since it switched away.
  Range saved_stack() const { return saved_stack_; }

  // Innermost first. None unless it is suspended.
  void for_each_frame(FunctionRef<void(Address)> take) const;

 private:
  Address current_address(Address address) const;

  const Layout& layout_;
  Address top_frame_ = 0;    // a frame object
  Address stack_start_ = 0;  // where the saved part lay on the C stack
  Range saved_stack_;
};

}  // namespace gcdump::walker
