// A view of a suspended greenlet, of version 2 or later, whose state is known by its shape.
#pragma once

#include "capture/walker/base/function_ref.h"
#include "capture/walker/interpreter/frames.h"
#include "support/containers/page_vector.h"

namespace gcdump::walker {

class Greenlet {
 public:
  // `state` is the allocation that state_of() points at.
  Greenlet(const Layout& layout, Range state);

  static Address state_of(Address greenlet) { return word(greenlet + 32); }

  // Innermost first. None unless it is suspended.
  void for_each_frame(PageVector<Address>& scratch, FunctionRef<void(Address)> take) const;

 private:
  const Layout& layout_;
  Address top_frame_ = 0;
  // From 3.11 its frames lie one after the other in chunks. Their links lead through the C stack,
  // which another greenlet now has.
  Address last_chunk_ = 0;
  Address end_of_frames_ = 0;
};

}  // namespace gcdump::walker
