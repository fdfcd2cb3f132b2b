#include "capture/walker/extension/own_memory.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <charconv>

#include "capture/walker/base/text.h"
#include "capture/walker/extension/resident_pages.h"
#include "support/lines.h"

namespace gcdump::walker {
namespace {

// Its page map takes a thousandth of a second for each few hundred MiB.
constexpr uint64_t kLargestFileToCount = uint64_t{64} << 30;

constexpr std::string_view kPageMapIsClosed =
    "the process may not read its /proc/PID/pagemap, as after a change of user, so gcdump asked "
    "mincore() which pages are resident";

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

// As much of a file under /proc as can be read.
void read_file(int file, PageVector<char>& text) {
  constexpr size_t kPiece = 32 << 10;
  for (ssize_t size; (size = read(file, text.room(kPiece), kPiece)) > 0;) {
    text.set_end(text.end() + size);
  }
}

// Gives `begin_mapping` the first line of each mapping, and then `take_resident` its bytes.
// Reserved huge pages are given separately.
template <typename Begin, typename Take>
void parse_smaps(const PageVector<char>& text, Begin begin_mapping, Take take_resident) {
  for (std::string_view rest(text.begin(), text.size()); !rest.empty();) {
    const std::string_view line = take_field(rest, '\n');
    if (line.starts_with("Rss:") || line.starts_with("Private_Hugetlb:") ||
        line.starts_with("Shared_Hugetlb:")) {
      uint64_t kibibytes = 0;
      std::from_chars(std::ranges::find_if(line, is_digit), line.end(), kibibytes);
      take_resident(kibibytes * 1024);
    } else if (!line.empty() && (line[0] < 'A' || line[0] > 'Z')) {
      begin_mapping(line);
    }
  }
}

// gVisor calls every mapped page resident.
bool is_mincore_truthful() {
  const size_t size = getpagesize();
  void* const page = mmap(nullptr, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (page == MAP_FAILED) return false;
  const auto address = reinterpret_cast<Address>(page);
  const bool is_absent =
      for_each_resident_run({address, address + size}, [](Range) { return false; });
  munmap(page, size);
  return is_absent;
}

}  // namespace

int open_smaps_for_copy() {
  const int pagemap = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
  if (pagemap < 0) return open("/proc/self/smaps", O_RDONLY | O_CLOEXEC);
  close(pagemap);
  return -1;
}

uint64_t resident_bytes() {
  char text[128];
  const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  const std::string_view fields(text, std::max<ssize_t>(read(file, text, sizeof text), 0));
  close(file);
  uint64_t pages = 0;
  std::from_chars(fields.begin() + (fields.find(' ') + 1), fields.end(), pages);
  return pages * getpagesize();
}

OwnMemory::~OwnMemory() {
  close(own_pagemap_);
  close(original_pagemap_);
}

void OwnMemory::read(int64_t pid, int original_smaps) {
  maps_.room(1);  // first, so that a failure leaves no descriptor open
  const int smaps = open("/proc/self/smaps", O_RDONLY | O_CLOEXEC);
  read_file(smaps, maps_);
  close(smaps);
  parse_smaps(
      maps_, [&](std::string_view line) { read_mapping(line); },
      [&](uint64_t bytes) {
        if (!entries_.empty()) entries_.back().resident += bytes;
      });
  // [vsyscall] lies outside the address space.
  while (!entries_.empty() && entries_.back().range.end >> kAddressBits != 0)
    entries_.truncate(entries_.size() - 1);

  own_pagemap_ = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
  if (own_pagemap_ >= 0) {
    read_page_maps(pid);
  } else {
    read_without_page_map(original_smaps);
  }
}

void OwnMemory::read_page_maps(int64_t pid) {
  char path[40] = {};
  Text("/proc/").add_number(pid).add("/pagemap").view().copy(path, sizeof path - 1);
  original_pagemap_ = open(path, O_RDONLY | O_CLOEXEC);
  for (MapEntry& entry : entries_) {
    if (!entry.is_anonymous() && entry.range.size() > kLargestFileToCount) continue;
    if (entry.resident != 0 && (entry.is_anonymous() || entry.writable)) {
      for_each_present_page(own_pagemap_, entry.range, [&](Range page, uint64_t flags) {
        if (entry.is_anonymous() || (flags & kPageOfFile) == 0) append_joined(touched_, page);
      });
    }
    if (entry.is_anonymous()) continue;
    // A copy starts without the pages of files and of shared memory.
    uint64_t resident = 0;
    for_each_present_page(original_pagemap_, entry.range,
                          [&](Range page, uint64_t) { resident += page.size(); });
    entry.resident = std::max(entry.resident, resident);
  }
}

void OwnMemory::read_without_page_map(int original_smaps) {
  const bool can_ask = is_mincore_truthful();
  if (!entries_.empty()) caveat_ = can_ask ? kPageMapIsClosed : kResidencyIsEstimated;
  const auto add = [&](Range pages) {
    append_joined(touched_, pages);
    return true;
  };
  const Ranges private_memory(readable_.span());
  for (const MapEntry& entry : entries_) {
    if (entry.resident == 0 || private_memory.find(entry.range.begin) == nullptr) continue;
    if (can_ask && entry.is_anonymous()) {
      for_each_resident_run(entry.range, add);
    } else if (entry.writable) {
      // Of a file, mincore() tells what the page cache has, and not what has been written to.
      constexpr uint64_t kUsualVariables = uint64_t{1} << 20;
      const uint64_t least = entry.is_anonymous() ? 0 : kUsualVariables;
      for_each_likely_resident_part(entry.range, std::max(entry.resident, least), add);
    }
  }

  PageVector<char> original;
  read_file(original_smaps, original);
  Address begin = 0;
  parse_smaps(
      original,
      [&](std::string_view line) { std::from_chars(line.begin(), line.end(), begin, 16); },
      [&](uint64_t bytes) {
        MapEntry* entry = std::ranges::lower_bound(
            entries_, begin, {}, [](const MapEntry& each) { return each.range.begin; });
        if (entry != entries_.end() && entry->range.begin == begin && !entry->is_anonymous())
          entry->resident = std::max(entry->resident, bytes);
      });
}

// Only private memory is to be read: reading a device or a shared file could have effects.
void OwnMemory::read_mapping(std::string_view line) {
  MapEntry entry;
  Range& range = entry.range;
  const char* at = std::from_chars(line.begin(), line.end(), range.begin, 16).ptr;
  if (at != line.end()) at = std::from_chars(at + 1, line.end(), range.end, 16).ptr;
  if (line.end() - at <= 4) return;
  const bool is_kernels = line.find(" [v") < line.find('/');  // [vdso], [vvar] or [vsyscall]
  if (at[1] == 'r' && at[4] == 'p' && !is_kernels) readable_.push_back(range);
  if (line.ends_with(" [stack]")) main_stack_ = range;
  entry.writable = at[2] == 'w';
  if (const size_t path = line.find_first_of("/["); path != std::string_view::npos) {
    if (line[path] == '/' || at[4] == 's' || is_kernels) entry.set_path(line.substr(path));
  }
  entries_.push_back(entry);
}

void OwnMemory::for_each_present_page(int pagemap, Range range,
                                      FunctionRef<void(Range, uint64_t)> take) {
  constexpr size_t kPagesAtOnce = 8192;
  const size_t page_size = getpagesize();
  uint64_t* const flags = pages_.room(kPagesAtOnce);
  while (range.begin < range.end) {
    const ssize_t size =
        pread(pagemap, flags, std::min(kPagesAtOnce, range.size() / page_size) * kWord,
              static_cast<off_t>(range.begin / page_size * kWord));
    if (size < kWord) return;
    for (const uint64_t page : std::span(flags, size / kWord)) {
      if (page & kPagePresent) take({range.begin, range.begin + page_size}, page);
      range.begin += page_size;
    }
  }
}

}  // namespace gcdump::walker
