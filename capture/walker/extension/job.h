// One dump of this process into a file. It may run in a raw clone, so it calls no malloc.
#pragma once

#include <sys/types.h>

#include <optional>

#include "capture/walker/base/function_ref.h"
#include "capture/walker/walk.h"

namespace gcdump::walker {

struct Job {
  Target target;
  Options options;
  int file = -1;
  bool in_copy = false;     // of the program
  pid_t keeper = 0;         // has the program's memory, even after its end
  int original_smaps = -1;  // from open_smaps_for_copy()
  // Called when the disk is full. It returns true if it has moved `file` to another one.
  std::optional<FunctionRef<bool()>> move_file;
  // The file's name while it is written, and once it is whole. Null for a device or a pipe. A file
  // that was opened without a name gets the first only just before the second.
  const char* temporary = nullptr;
  const char* destination = nullptr;
};

// What Python gets to read: the walk's status, errno and the message, with spaces between.
struct Report {
  char text[sizeof(Outcome::message) + 32];
  size_t size;
};

Report report_of(const Outcome& outcome, int error = 0);

// Walks, and gives the file its name or removes it. The descriptor stays open.
Report run(const Job& job);
// The same, with the errno of a failed write in `error`.
Outcome run(const Job& job, int& error);

}  // namespace gcdump::walker
