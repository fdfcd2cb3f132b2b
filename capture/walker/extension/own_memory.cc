#include "capture/walker/extension/own_memory.h"

#include <fcntl.h>
#include <unistd.h>

#include <charconv>

namespace gcdump::walker {
namespace {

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

// Private memory only: reading a device or a shared file could have effects.
void OwnMemory::read() {
  read_file("/proc/self/maps", maps_);
  for (std::string_view rest(maps_.begin(), maps_.size()); !rest.empty();) {
    const std::string_view line(rest.data(), std::min(rest.find('\n'), rest.size() - 1));
    rest.remove_prefix(line.size() + 1);
    Range range;
    const char* at = std::from_chars(line.begin(), line.end(), range.begin, 16).ptr;
    if (at != line.end()) at = std::from_chars(at + 1, line.end(), range.end, 16).ptr;
    const bool wanted = line.end() - at > 4 && at[1] == 'r' && at[4] == 'p';
    const bool is_kernels = line.find(" [v") < line.find('/');  // [vdso], [vvar] or [vsyscall]
    if (wanted && !is_kernels) readable_.push_back(range);
    if (line.ends_with(" [stack]")) main_stack_ = range;
  }
}

}  // namespace gcdump::walker
