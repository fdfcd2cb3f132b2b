// The one native walker: an interpreter's memory, mapped at its own addresses, to a dump.
//
// It uses no Python symbol or header, no malloc, no thread and no exception, and writes nothing
// into the heap. Its only system calls are mmap, mremap, munmap, madvise, rt_sigaction,
// rt_sigprocmask, rt_sigreturn, sigaltstack and, when tolerant, setitimer. It reserves address
// space freely (MAP_NORESERVE), wherever the kernel puts it, and touches little of it.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace gcdump::walker {

struct Version {
  int major = 3;
  int minor = 0;
  int micro = -1;  // negative if it is not known
};

// Addresses from `begin` up to, but not including, `end`.
struct Range {
  uintptr_t begin = 0;
  uintptr_t end = 0;
};

struct Target {
  Version version;
  uintptr_t generation0 = 0;  // the sentinel of the youngest generation's list
  std::string_view source;    // "native", "core" or "pid"
  int64_t pid = 0;
  uint64_t rss = 0;
  // The target's own readable memory, in rising order; the first mapping of each executable and
  // library starts a range. Guesses and the search for pymalloc's arenas stay inside it. A young
  // walk does without.
  std::span<const Range> memory;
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
  // The code that may be run, in rising order; empty for all of it. An object whose traversal
  // would start anywhere else is opaque.
  std::span<const Range> runnable;
  std::span<const Caveat> caveats;  // to add to the dump
};

// Takes the dump's uncompressed text, in whole lines.
class Sink {
 public:
  virtual bool write(std::string_view text) = 0;  // false ends the walk

 protected:
  ~Sink() = default;
};

enum class Status : uint8_t {
  kDone,
  kUnsupported,  // no table for the version, or the memory does not match it
  kDamaged,      // a fault or a broken list, and the walk was not tolerant or could not go on
  kOutOfMemory,
  kSinkFailed,
};

struct Outcome {
  Status status = Status::kDone;
  char message[400] = {};  // the cause, unless the walk is done; may quote the target's bytes
};

bool has_table(Version version);

// Whether the interpreter around `generation0` is laid out as the table for `version` says. It
// survives bad addresses, and no two minor versions pass on one interpreter, so it can also tell
// which version a core holds.
Outcome self_check(Version version, uintptr_t generation0);

// The interpreter's id, 0 for the main one, or -1 if self_check would fail.
int64_t interpreter_id(Version version, uintptr_t generation0);

// Starts with the self-check. Handles the signals of faults, on a stack of its own, until it
// returns. The dump lacks its end record unless the status is kDone.
Outcome walk(const Target& target, const Options& options, Sink& sink);

}  // namespace gcdump::walker
