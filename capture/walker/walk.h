// The one native walker: a Python process's memory, mapped at its own addresses, to a dump.
//
// It uses no Python symbol or header, no malloc and no exception, and writes nothing
// into a heap that is not disposable. Its only system calls are mmap, mremap, munmap, madvise,
// rt_sigaction, rt_sigprocmask, rt_sigreturn, sigaltstack, gettid and those of timer_create. It
// reserves address space freely (MAP_NORESERVE), wherever the kernel puts it, and touches little of
// it.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "capture/walker/base/guard.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/base/memory_map.h"
#include "capture/walker/base/outcome.h"
#include "capture/walker/base/stacks.h"
#include "capture/walker/interpreter/version.h"
#include "formats/readings.h"

namespace gcdump::walker {

struct Target {
  Version version;
  // The sentinel of the youngest generation's list, in the interpreter that asks for the walk or
  // else in the main one. The walk covers the others too.
  uintptr_t generation0 = 0;
  std::string_view source;  // "native", "core" or "pid"
  int64_t pid = 0;
  uint64_t rss = 0;
  Readings readings;
  int signal = 0;        // that ended the process, in the first of its threads
  bool exiting = false;  // the program has ended, and its exit handlers have run
  // The target's own readable memory, in rising order; the first mapping of each executable and
  // library starts a range. Guesses and the search for pymalloc's arenas stay inside it. A young
  // walk does without.
  std::span<const Range> memory;
  Stacks stacks;
  MemoryMap map;  // likewise
};

struct Caveat {
  std::string_view text;
  bool partial = false;
};

struct Options {
  bool previews = false;
  // Generation 0 alone. What it refers to in older generations is written without references.
  bool young = false;
  // For a heap that may be damaged. A tp_traverse or a read that faults (SIGSYS counts) or loops
  // costs that object, and a broken list gives what can still be proved; each adds a partial
  // caveat. Otherwise the first of them ends the walk.
  bool tolerant = false;
  // The memory is a copy that nothing will use afterwards, so the walk may spoil it at its end.
  bool disposable = false;
  bool may_start_thread = false;  // by clone and futex
  // The code that may be run, in rising order; empty for all of it. An object whose traversal
  // would start anywhere else is opaque.
  std::span<const Range> runnable;
  std::span<const Caveat> caveats;            // to add to the dump
  std::span<const uintptr_t> sampled_blocks;  // the dump says who owns each of these
  Watch watch{.patience_ms = 1000};
};

// Takes the dump as zstd frames of whole lines.
class Sink {
 public:
  virtual bool write(std::string_view frame) = 0;  // false ends the walk

 protected:
  ~Sink() = default;
};

// Starts with the self-check. Handles the signals of faults, on a stack of its own, until it
// returns. The dump lacks its end record unless the status is kDone.
Outcome walk(const Target& target, const Options& options, Sink& sink);

}  // namespace gcdump::walker
