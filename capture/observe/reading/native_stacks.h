// Unwinds and names the C frames of a thread with elfutils' libdw, if the system has that library.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "capture/observe/reading/symbols.h"
#include "capture/postmortem/live/stopped_thread.h"
#include "formats/stack_samples.h"

namespace gcdump::observe {

using postmortem::Registers;

// Taken while the thread is stopped, so that the slow unwinding can come later.
struct StackCopy {
  StackCopy() = default;
  StackCopy(const postmortem::Process& process, const Registers& registers);

  Registers registers;
  std::string bytes;  // from the stack pointer up
};

class NativeStacks {
 public:
  explicit NativeStacks(const postmortem::Process& process);
  ~NativeStacks();

  // Calls `take` with the place in each function, innermost first, until it returns false.
  // Without libdw there is only the first.
  void unwind(const StackCopy& stack, const std::function<bool(Address)>& take);

  // As far as the interpreter's loop, where the Python frames take over.
  std::vector<NativeFrame> frames_of(const StackCopy& stack);

 private:
  class Libdw;

  const NativeFrame& describe(Address code);

  std::vector<postmortem::Region> files_;
  std::unique_ptr<Libdw> libdw_;
  std::map<Address, NativeFrame> known_;
};

}  // namespace gcdump::observe
