// What the kernel says of the target's address space, as plain data that can cross a pipe.
#pragma once

#include <array>
#include <span>
#include <string_view>
#include "capture/walker/base/memory.h"

namespace gcdump::walker {

// In a page's entry of /proc/PID/pagemap.
inline constexpr uint64_t kPagePresent = uint64_t{1} << 63;

struct MapEntry {
  Range range;
  // Of anonymous memory: if more than this is touched, the rest are pages of zeros that were only
  // read, and cost nothing.
  uint64_t resident = 0;
  bool writable = false;
  std::array<char, 63> file{};  // the last part of its path; empty for private anonymous memory

  bool is_anonymous() const { return file[0] == '\0'; }
  std::string_view name() const { return {file.data(), strnlen(file.data(), file.size())}; }
  void set_path(std::string_view path) {
    path.substr(path.rfind('/') + 1).copy(file.data(), file.size());
  }
};

struct MemoryMap {
  std::span<const MapEntry> entries;  // in rising order
  std::span<const Range> touched;     // pages that may be resident, likewise
  // A core does not say what was resident. `touched` then covers the pages of files that it holds,
  // too.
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

}  // namespace gcdump::walker
