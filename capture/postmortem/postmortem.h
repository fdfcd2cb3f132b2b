// Capture from outside the interpreter: from a core file, or from a copy of a live process.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "capture/walker/interpreter/layout.h"
#include "support/error.h"
#include "support/input.h"
#include "support/page_sharing.h"

namespace gcdump {

struct PostmortemOptions {
  std::string sysroot;    // where the core's executable and libraries are, if not under /
  bool previews = false;  // record short previews, and dict keys that are not names
  std::function<void(std::string_view)> notify = [](std::string_view) {};  // a line for stderr
  // These two are only for capture_pid().
  std::string extra_records;             // whole lines to add to the dump
  std::vector<uint64_t> sampled_blocks;  // the dump says who owns each of these
};

// All of the process could be read, and no interpreter is running in it.
class NoInterpreter : public Error {
  using Error::Error;
};

// Each gives an uncompressed dump as a confined helper writes it. That text is untrusted: it must
// go through the loader. Both throw Error, also from read(), when the capture fails.
Input walk_core(Input core, const PostmortemOptions& options);
Input walk_pid(int pid, const PostmortemOptions& options);

// Where a process has its interpreter. It comes from the sandbox, and so is only fit for reading
// that process's memory.
struct LiveInterpreter {
  walker::Layout layout;
  uint64_t generation0 = 0;
};

struct LiveDump {
  Input compressed;
  std::chrono::nanoseconds paused;
  LiveInterpreter interpreter;
  PageSharing sharing;
};

// walk_pid for a caller that stores the dump, and says for itself what the pause was.
LiveDump capture_pid(int pid, const PostmortemOptions& options);

// Those of a process and its descendants that run CPython, parents first.
std::vector<int> find_python_family(int pid);

}  // namespace gcdump
