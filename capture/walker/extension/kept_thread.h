// Gives the copy that a keeper or the recorder makes a current thread state.
#pragma once

#include "capture/walker/extension/python_abi.h"
#include "capture/walker/interpreter/version.h"

namespace gcdump::walker {

// A tp_traverse may ask for one, as that of sys.flags does in 3.10 and 3.12, and a thread that has
// let go of the GIL has none.
class KeptThread {
 public:
  // In the program, with the GIL.
  void remember(Version version);
  // In another thread, if that is the one to make the copies.
  void move_to_this_thread();
  // In the copy.
  void make_current() const;

 private:
  PyThreadState* state_ = nullptr;
  PyThreadState** variable_ = nullptr;  // from 3.12 on, where it is thread-local
  bool is_global_ = false;
};

}  // namespace gcdump::walker
