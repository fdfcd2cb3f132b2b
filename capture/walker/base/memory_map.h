// What the kernel says of the target's address space, as plain data that can cross a pipe.
#pragma once

#include <array>
#include <span>
#include <string_view>
#include "capture/walker/base/memory.h"

namespace gcdump::walker {

// In a page's entry of /proc/PID/pagemap.
inline constexpr uint64_t kPagePresent = uint64_t{1} << 63;
inline constexpr uint64_t kPageSwapped = uint64_t{1} << 62;
inline constexpr uint64_t kPageOfFile = uint64_t{1} << 61;
inline constexpr uint64_t kPageMappedOnce = uint64_t{1} << 56;

inline constexpr std::string_view kResidencyIsEstimated =
    "the system does not say which pages are resident (it has no /proc/PID/pagemap, as under "
    "gVisor), so the sizes of native memory and of free memory are estimates";

struct MapEntry {
  Range range;
  // Of anonymous memory: if more than this is touched, the rest are pages of zeros that were only
  // read, and cost nothing.
  uint64_t resident = 0;
  bool writable = false;
  // The end of its path, if that is too long. It is empty for private anonymous memory.
  std::array<char, 239> file{};

  bool is_anonymous() const { return file[0] == '\0'; }
  std::string_view path() const { return {file.data(), strnlen(file.data(), file.size())}; }
  std::string_view name() const { return path().substr(path().rfind('/') + 1); }
  // Whether it is memory that no file on a disk backs, and that other processes can map.
  bool is_shared_memory() const {
    constexpr std::string_view kPrefixes[] = {"/dev/shm/", "/memfd:", "/SYSV", "/dev/zero",
                                              "[anon_shmem:"};
    return std::ranges::any_of(kPrefixes, [&](auto prefix) { return path().starts_with(prefix); });
  }
  void set_path(std::string_view path) {
    // The kernel makes up this file for anonymous memory in reserved huge pages.
    if (path.starts_with("/anon_hugepage")) return;
    path.substr(path.size() - std::min(path.size(), file.size())).copy(file.data(), file.size());
  }
};

struct MemoryMap {
  std::span<const MapEntry> entries;  // in rising order
  // Private pages that may be resident, in rising order. In a library's variables, a page that is
  // not among them is still as it is in the library's file.
  std::span<const Range> touched;
  // A core does not say what was resident. `touched` then covers all the pages that it holds.
  bool estimated = false;

  const MapEntry* find(Address address) const {
    const auto entry = std::ranges::upper_bound(
        entries, address, {}, [](const MapEntry& each) { return each.range.end; });
    return entry != entries.end() && entry->range.begin <= address ? &*entry : nullptr;
  }
};

// Adds pages to a rising list of ranges.
template <typename List>
void append_joined(List& ranges, Range pages) {
  if (!ranges.empty() && ranges.back().end == pages.begin) {
    ranges.back().end = pages.end;
  } else {
    ranges.push_back(pages);
  }
}

// For a system that says only how much of a mapping is resident. Heaps fill from the start and
// stacks from the end, so this gives `take` a part at each end. Reading all of a large reservation
// would take seconds, and under gVisor it would allocate the memory.
template <typename Take>
void for_each_likely_resident_part(Range range, uint64_t resident, Take take) {
  const size_t length = align_up(2 * resident, kLargestPage);
  if (length == 0) return;
  if (2 * length >= range.size()) {
    take(range);
  } else {
    take(Range{range.begin, range.begin + length});
    take(Range{range.end - length, range.end});
  }
}

}  // namespace gcdump::walker
