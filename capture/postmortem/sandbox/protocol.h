// What gcdump and its sandbox say to each other.
//
// The sandbox is handed a file with a Plan, its Mappings, its threads' registers and its MemoryMap.
// It answers on a pipe with the dump's zstd frames, each after its length in eight bytes, then a
// length of zero and a Verdict. The answer comes from a process that has run the target's code, so
// none of it is trusted.
#pragma once

#include <linux/filter.h>
#include <sys/mman.h>

#include <array>
#include <cstdint>

#include "capture/walker/interpreter/layout.h"
#include "formats/readings.h"

namespace gcdump::postmortem {

// Where the pipe is once the sandbox is confined. A stray printf goes elsewhere, and is refused.
inline constexpr int kAnswerDescriptor = 3;

// The only status with which it may exit, so that an exit() in a tp_traverse is refused too.
inline constexpr int kAnswered = 77;

inline constexpr int kReadWrite = PROT_READ | PROT_WRITE;

struct Mapping {
  enum class Kind : uint8_t {
    kAbsent,  // the process had memory here, and we do not: any access must fault
    kBlank,   // zeros that nobody wrote, and that are not worth a search
    kFile,
    kCopy,  // from a file, but read into anonymous memory
  };

  uint64_t begin = 0;
  uint64_t end = 0;
  Kind kind = Kind::kAbsent;
  int protection = 0;
  int descriptor = -1;
  uint64_t offset = 0;
  // It replaces some pages of an earlier mapping, which still counts as one range.
  bool is_overlay = false;

  uint64_t size() const { return end - begin; }
  bool has_contents() const { return kind == Kind::kFile || kind == Kind::kCopy; }
  bool is_data() const { return has_contents() && (protection & PROT_WRITE) != 0; }
};

struct PlannedCaveat {
  bool partial = false;
  char text[1023] = {};
};

struct Plan {
  // Changes with this file, so that a sandbox from another release is refused.
  static constexpr uint64_t kMagic = 0x06'70'6d'75'64'63'67;

  uint64_t magic = kMagic;
  int answer = -1;  // the pipe, as it is inherited
  int parent = 0;
  uint64_t mappings = 0;
  uint64_t threads = 0;
  uint64_t map_entries = 0;
  uint64_t touched = 0;

  uint64_t cpu_seconds = 0;
  uint64_t address_space = 0;
  uint64_t memory_for_tables = 0;
  int scratch = -1;  // a file for the rest of the tables, if they may not fit
  uint64_t scratch_size = 0;
  uint16_t filter_length = 0;
  std::array<sock_filter, 256> filter{};

  bool live = false;  // the memory is a copy of a running process
  bool previews = false;
  bool settled_only = false;  // do not walk a heap that was caught in the middle of a change
  int64_t pid = 0;
  uint64_t rss = 0;
  Readings readings;
  int signal = 0;
  uint32_t caveat_count = 0;
  std::array<PlannedCaveat, 32> caveats{};
  uint32_t sampled_block_count = 0;
  std::array<uintptr_t, 1024> sampled_blocks{};
};

struct Verdict {
  enum class Kind : uint32_t {
    kDone,
    kUnsettled,  // `address` is that of the collector's `collecting` flag
    kNotMapped,
    kNotConfined,
    kNoInterpreter,
    kTooOld,
    kUnsupported,
    kUnrecognised,  // it fails the self-check
    kDamaged,
    kOutOfMemory,
  };

  Kind kind = Kind::kDone;
  uint32_t partial = 0;  // nonzero if the dump says so
  int error = 0;         // an errno
  uint64_t address = 0;
  char message[496] = {};
  walker::Layout layout;  // with kDone; `address` is then that of generation 0
};

}  // namespace gcdump::postmortem
