#include "support/room.h"

#ifdef __linux__
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <array>
#include <charconv>
#include <climits>
#include <cstdlib>
#include <initializer_list>
#include <string_view>

namespace gcdump {
namespace {

// Where one version of control groups keeps its figures.
struct GroupFiles {
  std::string_view mount;
  std::string_view limit;
  std::string_view anonymous;  // this and the next are keys of memory.stat
  std::string_view shared;
};

constexpr GroupFiles kGroupsV1{"/sys/fs/cgroup/memory", "/memory.limit_in_bytes", "total_rss ",
                               "total_shmem "};
constexpr GroupFiles kGroupsV2{"/sys/fs/cgroup", "/memory.max", "anon ", "shmem "};

using Path = std::array<char, PATH_MAX>;

Path join(std::initializer_list<std::string_view> parts) {
  Path path{};
  size_t length = 0;
  for (const std::string_view part : parts)
    length += part.copy(&path[length], path.size() - 1 - length);
  return path;
}

// Takes what comes before the first `separator`, and that, off `text`.
std::string_view take_field(std::string_view& text, char separator) {
  const std::string_view field(text.data(), std::min(text.find(separator), text.size()));
  text.remove_prefix(std::min(field.size() + 1, text.size()));
  return field;
}

class SmallFile {
 public:
  explicit SmallFile(std::initializer_list<std::string_view> path) {
    const int file = open(join(path).data(), O_RDONLY | O_CLOEXEC);
    if (file < 0) return;
    size_ = std::max<ssize_t>(read(file, bytes_.data(), bytes_.size()), 0);
    close(file);
  }

  std::string_view text() const { return {bytes_.data(), size_}; }

  // On the line that starts with `key`; 0 if there is none.
  uint64_t number(std::string_view key = "") const {
    uint64_t value = 0;
    for (std::string_view rest = text(); !rest.empty();) {
      std::string_view line = take_field(rest, '\n');
      if (!line.starts_with(key)) continue;
      line.remove_prefix(std::min(line.find_first_not_of(' ', key.size()), line.size()));
      std::from_chars(line.data(), line.data() + line.size(), value);
      break;
    }
    return value;
  }

 private:
  std::array<char, 4096> bytes_;
  size_t size_ = 0;
};

void lower_to_group(const GroupFiles& files, std::string_view group, MemoryLimit& nearest) {
  constexpr uint64_t kNoLimit = uint64_t{1} << 62;  // as v1 says it
  for (;; group.remove_suffix(group.size() - group.rfind('/'))) {
    const uint64_t limit = SmallFile({files.mount, group, files.limit}).number();
    if (limit != 0 && limit < kNoLimit) {
      const SmallFile usage({files.mount, group, "/memory.stat"});
      const uint64_t used = usage.number(files.anonymous) + usage.number(files.shared);
      const uint64_t left = limit - std::min(limit, used);
      if (nearest.bytes == 0 || left < nearest.left) nearest = {limit, left, true};
    }
    if (!group.starts_with('/')) return;
  }
}

bool governs_memory(std::string_view controllers) {
  while (!controllers.empty()) {
    if (take_field(controllers, ',') == "memory") return true;
  }
  return false;
}

uint64_t room_on_disk(const char* folder) {
  struct statfs disk {};
  if (statfs(folder, &disk) != 0 || disk.f_type == TMPFS_MAGIC || disk.f_type == RAMFS_MAGIC)
    return 0;
  rlimit longest{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_FSIZE, &longest);
  return std::min<uint64_t>(less_margin(disk.f_bavail * disk.f_bsize), longest.rlim_cur);
}

int open_nameless(const char* folder) {
  int file = open(folder, O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, 0600);
  if (file >= 0) return file;
  Path path = join({folder, "/gcdump-XXXXXX"});
  file = mkostemp(path.data(), O_CLOEXEC);
  if (file >= 0) unlink(path.data());
  return file;
}

}  // namespace

uint64_t spare_memory() {
  const MemoryLimit nearest = nearest_memory_limit();
  return nearest.bytes == 0 ? UINT64_MAX : nearest.left;
}

MemoryLimit nearest_memory_limit(std::string_view process) {
  MemoryLimit nearest;
  const SmallFile machine({"/proc/meminfo"});
  if (const uint64_t available = machine.number("MemAvailable:"))
    nearest = {std::max(machine.number("MemTotal:"), available) * 1024, available * 1024};
  const SmallFile groups({"/proc/", process, "/cgroup"});
  // Each line is NUMBER:CONTROLLERS:PATH, and that of v2 names no controllers.
  for (std::string_view rest = groups.text(); !rest.empty();) {
    std::string_view line = take_field(rest, '\n');
    take_field(line, ':');
    const std::string_view controllers = take_field(line, ':');
    if (controllers.empty()) lower_to_group(kGroupsV2, line, nearest);
    if (governs_memory(controllers)) lower_to_group(kGroupsV1, line, nearest);
  }
  return nearest;
}

ScratchFile open_scratch_file(uint64_t least) {
  uint64_t most = 0;
  for (const char* folder :
       std::initializer_list<const char*>{std::getenv("TMPDIR"), "/var/tmp", "/tmp", "."}) {
    const uint64_t room = folder == nullptr ? 0 : room_on_disk(folder);
    const int file = room == 0 ? -1 : open_nameless(folder);
    if (file < 0) continue;
    if (room >= least) return {file, room};
    close(file);
    most = std::max(most, room);
  }
  return {-1, most};
}

}  // namespace gcdump
#else
namespace gcdump {

uint64_t spare_memory() { return UINT64_MAX; }
MemoryLimit nearest_memory_limit(std::string_view /*process*/) { return {}; }
ScratchFile open_scratch_file(uint64_t /*least*/) { return {}; }

}  // namespace gcdump
#endif
