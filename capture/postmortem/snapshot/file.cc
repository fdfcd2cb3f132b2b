#include "capture/postmortem/snapshot/file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/openat2.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "support/error.h"

namespace gcdump::postmortem {
namespace {

// A handle that names a file without opening it: opening a device or a FIFO has effects.
File locate(const std::string& root, const std::string& path) {
  if (!root.empty()) {
    const File top(::open(root.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (!top) return {};
    open_how how{.flags = O_PATH | O_CLOEXEC, .resolve = RESOLVE_IN_ROOT};
    File found(
        static_cast<int>(syscall(SYS_openat2, top.descriptor(), path.c_str(), &how, sizeof how)));
    // Linux has openat2 from 5.6 on.
    if (found || (errno != ENOSYS && errno != EPERM)) return found;
  }
  return File(::open((root + path).c_str(), O_PATH | O_CLOEXEC));
}

size_t fill(Input& input, std::string& buffer) {
  size_t filled = 0;
  while (filled < buffer.size()) {
    const size_t count = input.read(buffer.data() + filled, buffer.size() - filled);
    if (count == 0) break;
    filled += count;
  }
  return filled;
}

}  // namespace

void fail_with_errno(std::string_view what) {
  throw Error(fmt::format("{}: {}", what, strerror(errno)));
}

File::~File() {
  const int cause = errno;
  if (descriptor_ >= 0) close(descriptor_);
  errno = cause;
}

File File::open(const std::string& path) {
  return File(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
}

File File::open_regular(const std::string& root, const std::string& path) {
  const File handle = locate(root, path);
  struct stat status {};
  if (!handle || fstat(handle.descriptor(), &status) != 0) return {};
  // The files of /proc and /sys pass for regular ones, but nearly all claim to be empty.
  if (!S_ISREG(status.st_mode) || status.st_size == 0) {
    errno = ENOEXEC;
    return {};
  }
  return open(fmt::format("/proc/self/fd/{}", handle.descriptor()));
}

File File::in_memory() { return File(memfd_create("gcdump", MFD_CLOEXEC)); }

File File::spool(Input& input) {
  // /tmp is often in memory, and a core may be larger than that.
  const char* chosen = std::getenv("TMPDIR");
  const char* fallback = access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
  const std::string folder = chosen != nullptr && *chosen != '\0' ? chosen : fallback;
  const std::string failure = fmt::format(
      "{}: cannot unpack the core into {} (set TMPDIR to use another disk)", input.name(), folder);
  std::string path = folder + "/gcdump-XXXXXX";
  File file(mkostemp(path.data(), O_CLOEXEC));
  if (!file) fail_with_errno(failure);
  unlink(path.c_str());

  std::string buffer(size_t{1} << 18, '\0');
  uint64_t size = 0;
  while (const size_t count = fill(input, buffer)) {
    const std::string_view bytes(buffer.data(), count);
    if (!is_blank(bytes) && !file.write_at(size, bytes)) fail_with_errno(failure);
    size += count;
  }
  if (!file.resize(size)) fail_with_errno(failure);
  return file;
}

uint64_t File::size() const {
  struct stat status {};
  return fstat(descriptor_, &status) == 0 ? status.st_size : 0;
}

uint64_t File::bytes_written() const {
  uint64_t bytes = size();
  for (const walker::Range& hole : holes()) bytes -= hole.end - hole.begin;
  return bytes;
}

bool File::resize(uint64_t size) const {
  return ftruncate(descriptor_, static_cast<off_t>(size)) == 0;
}

ReadAt File::reader() const {
  return [descriptor = descriptor_](uint64_t offset, size_t count) {
    std::string bytes(count, '\0');
    size_t done = 0;
    while (done < count) {
      const ssize_t got =
          pread(descriptor, bytes.data() + done, count - done, static_cast<off_t>(offset + done));
      if (got <= 0) break;
      done += got;
    }
    bytes.resize(done);
    return bytes;
  };
}

bool File::write_at(uint64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count =
        pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count <= 0) return false;
    bytes.remove_prefix(count);
    offset += count;
  }
  return true;
}

std::vector<walker::Range> File::holes() const {
  std::vector<walker::Range> holes;
  const auto end = static_cast<off_t>(size());
  for (off_t at = 0; at < end;) {
    const off_t hole = lseek(descriptor_, at, SEEK_HOLE);
    if (hole < at) break;
    at = lseek(descriptor_, hole, SEEK_DATA);
    if (at < 0 && errno != ENXIO) break;
    if (at <= hole) at = end;
    if (static_cast<uint64_t>(at - hole) >= kPageSize) {
      holes.push_back({static_cast<uintptr_t>(hole), static_cast<uintptr_t>(at)});
    }
  }
  return holes;
}

}  // namespace gcdump::postmortem
