#include "support/room.h"

#ifdef __linux__
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cstdlib>
#include <initializer_list>

#include "support/fixed_path.h"

namespace gcdump {
namespace {

uint64_t room_on_disk(const char* folder) {
  struct statfs disk {};
  if (statfs(folder, &disk) != 0 || is_in_memory(disk.f_type)) return 0;
  rlimit longest{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_FSIZE, &longest);
  return std::min<uint64_t>(less_margin(disk.f_bavail * disk.f_bsize), longest.rlim_cur);
}

int open_nameless(const char* folder) {
  int file = open(folder, O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, 0600);
  if (file >= 0) return file;
  FixedPath path = join_path({folder, "/gcdump-XXXXXX"});
  file = mkostemp(path.data(), O_CLOEXEC);
  if (file >= 0) unlink(path.data());
  return file;
}

}  // namespace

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

ScratchFile open_scratch_file(uint64_t /*least*/) { return {}; }

}  // namespace gcdump
#endif
