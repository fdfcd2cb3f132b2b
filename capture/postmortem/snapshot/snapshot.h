// A process's memory at one moment, as a core file or the copy of a live process describes it.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "capture/walker/base/memory_map.h"
#include "capture/walker/base/stacks.h"
#include "formats/readings.h"

namespace gcdump::postmortem {

inline const uint64_t kPageSize = getpagesize();
inline const uint64_t kAddressSpaceEnd =
    (uint64_t{1} << walker::kAddressBits) - (walker::kIsArm ? 0 : walker::kPage);

inline uint64_t page_floor(uint64_t value) { return value & ~(kPageSize - 1); }
inline uint64_t page_ceiling(uint64_t value) { return page_floor(value + kPageSize - 1); }

inline bool is_blank(std::string_view bytes) {
  return bytes.front() == 0 && std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0;
}

// Gives `count` bytes from `offset`, or as many of them as there are.
using ReadAt = std::function<std::string(uint64_t offset, size_t count)>;

template <class Value>
std::optional<Value> read_value(const ReadAt& read, uint64_t offset) {
  const std::string bytes = read(offset, sizeof(Value));
  if (bytes.size() != sizeof(Value)) return std::nullopt;
  Value value;
  std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

// Whole pages of the address space. Their first `stored` bytes were written at `offset` of the
// snapshot's file, where `present` of them still are.
struct Segment {
  uint64_t begin = 0;
  uint64_t end = 0;
  int protection = 0;  // as for mmap
  uint64_t offset = 0;
  uint64_t stored = 0;
  uint64_t present = 0;
};

// Whole pages that the process had mapped from `offset` of a file.
struct FileMapping {
  uint64_t begin = 0;
  uint64_t end = 0;
  uint64_t offset = 0;
  std::string path;
};

struct Snapshot {
  std::vector<Segment> segments;   // in rising order, without overlap
  std::vector<FileMapping> files;  // likewise
  // Of a live process: the pages that it has changed in segments which otherwise come from files.
  std::vector<Segment> patches;
  bool residency_is_estimated = false;  // for a live process, where there is no page map
  int64_t pid = 0;
  uint64_t rss = 0;
  Readings readings;
  int signal = 0;                     // that ended it
  std::vector<walker::MapEntry> map;  // these two as in walker::MemoryMap
  std::vector<walker::Range> touched;
  std::vector<walker::ThreadRegisters> threads;  // one that crashed comes first
  uint64_t lost = 0;                             // stored bytes that are not present

  const Segment* segment_at(uint64_t address) const {
    const auto found = std::ranges::upper_bound(segments, address, {}, &Segment::end);
    return found != segments.end() && found->begin <= address ? &*found : nullptr;
  }

  // Reads by address, within one segment, given a way to read the snapshot's file.
  ReadAt memory(ReadAt file) const {
    return [this, file = std::move(file)](uint64_t address, size_t count) {
      const Segment* segment = segment_at(address);
      if (segment == nullptr || address - segment->begin >= segment->present) return std::string();
      const uint64_t skipped = address - segment->begin;
      return file(segment->offset + skipped, std::min(count, segment->present - skipped));
    };
  }
};

}  // namespace gcdump::postmortem
