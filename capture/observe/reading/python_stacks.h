// Reads the Python call stack of a thread that is stopped.
#pragma once

#include <map>
#include <vector>

#include "capture/observe/reading/remote_memory.h"
#include "capture/walker/base/stacks.h"
#include "capture/walker/interpreter/runtime.h"
#include "formats/stack_samples.h"

namespace gcdump::observe {

class PythonStacks {
 public:
  explicit PythonStacks(const Runtime& runtime) : runtime_(runtime) {}

  // Innermost first. Empty if the thread is not running Python code. It needs a RemoteReading.
  std::vector<PythonFrame> of(const ThreadRegisters& thread);

 private:
  std::vector<PythonFrame> frames_of(Address state);
  const PythonFrame& describe(Address frame);

  const Runtime& runtime_;
  std::map<Address, Address> states_;  // by thread pointer
  // By the code, its line table and the instruction. Another code object may get the same address.
  std::map<std::array<Address, 3>, PythonFrame> known_;
};

}  // namespace gcdump::observe
