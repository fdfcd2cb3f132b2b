#include "capture/walker/extension/own_memory.h"

#include <fcntl.h>
#include <unistd.h>

#include <charconv>
#include "capture/walker/base/text.h"

namespace gcdump::walker {
namespace {

// Its page map takes a thousandth of a second for each few hundred MiB.
constexpr uint64_t kLargestFileToCount = uint64_t{64} << 30;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

// A file under /proc, or as much of it as can be read.
void read_file(const char* path, PageVector<char>& text) {
  constexpr size_t kPiece = 32 << 10;
  text.room(kPiece);
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  for (ssize_t size; (size = read(file, text.room(kPiece), kPiece)) > 0;) {
    text.set_end(text.end() + size);
  }
  close(file);
}

}  // namespace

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

void OwnMemory::read(int64_t pid) {
  read_file("/proc/self/smaps", maps_);
  for (std::string_view rest(maps_.begin(), maps_.size()); !rest.empty();) {
    const std::string_view line(rest.data(), std::min(rest.find('\n'), rest.size() - 1));
    rest.remove_prefix(line.size() + 1);
    if (line.starts_with("Rss:") && !entries_.empty()) {
      std::from_chars(std::ranges::find_if(line, is_digit), line.end(), entries_.back().resident);
      entries_.back().resident *= 1024;
    } else if (!line.empty() && (line[0] < 'A' || line[0] > 'Z')) {
      read_mapping(line);
    }
  }
  // [vsyscall] lies outside the address space.
  while (!entries_.empty() && entries_.back().range.end >> kAddressBits != 0)
    entries_.truncate(entries_.size() - 1);

  char path[40] = {};
  Text("/proc/").add_number(pid).add("/pagemap").view().copy(path, sizeof path - 1);
  own_pagemap_ = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
  original_pagemap_ = open(path, O_RDONLY | O_CLOEXEC);
  for (MapEntry& entry : entries_) {
    if (entry.is_anonymous()) {
      if (entry.resident == 0) continue;
      const auto add = [&](Range page) { append_joined(touched_, page); };
      if (own_pagemap_ >= 0) for_each_present_page(own_pagemap_, entry.range, add);
      if (own_pagemap_ < 0 && entry.writable) append_joined(touched_, entry.range);
    } else if (entry.range.size() <= kLargestFileToCount) {
      // A copy starts without the pages of files and of shared memory.
      uint64_t resident = 0;
      for_each_present_page(original_pagemap_, entry.range,
                            [&](Range page) { resident += page.size(); });
      entry.resident = std::max(entry.resident, resident);
    }
  }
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

void OwnMemory::for_each_present_page(int pagemap, Range range, FunctionRef<void(Range)> take) {
  constexpr size_t kPagesAtOnce = 8192;
  const size_t page_size = getpagesize();
  uint64_t* const flags = pages_.room(kPagesAtOnce);
  while (range.begin < range.end) {
    const ssize_t size =
        pread(pagemap, flags, std::min(kPagesAtOnce, range.size() / page_size) * kWord,
              static_cast<off_t>(range.begin / page_size * kWord));
    if (size < kWord) return;
    for (const uint64_t page : std::span(flags, size / kWord)) {
      if (page & kPagePresent) take({range.begin, range.begin + page_size});
      range.begin += page_size;
    }
  }
}

}  // namespace gcdump::walker
