#include "capture/walker/extension/recorder_folder.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>

#include "capture/walker/extension/recorder_retention.h"
#include "formats/readings.h"

namespace gcdump::walker {
namespace {

int open_folder(const FixedPath& path) {
  const auto open_it = [&] { return open(path.data(), O_RDONLY | O_DIRECTORY | O_CLOEXEC); };
  const int folder = open_it();
  // A cleaner of temporary files may have removed it.
  return folder < 0 && errno == ENOENT && mkdir(path.data(), 0700) == 0 ? open_it() : folder;
}

uint64_t usual_size(int folder, uint64_t memory_limit) {
  constexpr uint64_t kLeast = uint64_t{32} << 20;
  constexpr uint64_t kMost = uint64_t{1} << 30;
  struct statfs disk {};
  if (fstatfs(folder, &disk) == 0 && is_in_memory(disk.f_type))
    return std::min(memory_limit / 16, kMost);
  return std::clamp(memory_limit / 2, kLeast, kMost);
}

// opendir() would call malloc, which gives each thread an arena of its own.
std::span<FolderEntry> list_files(int folder, std::span<FolderEntry> room) {
  size_t count = 0;
  alignas(dirent) char buffer[4096];
  for (long size; (size = syscall(SYS_getdents64, folder, buffer, sizeof buffer)) > 0;) {
    for (long at = 0; at < size && count < room.size();) {
      const auto* entry = reinterpret_cast<const dirent*>(buffer + at);
      at += entry->d_reclen;
      const std::optional<RecorderFile> file = RecorderFile::named(entry->d_name);
      struct stat facts {};
      if (!file || fstatat(folder, entry->d_name, &facts, AT_SYMLINK_NOFOLLOW) != 0) continue;
      room[count++] = {*file, static_cast<uint64_t>(facts.st_size),
                       static_cast<uint64_t>(facts.st_mtime) * 1000};
    }
  }
  return room.first(count);
}

// One page that is written over in place, so that a reader never sees half of it, and a full disk
// does not stop it from being updated.
class StatusPage {
 public:
  explicit StatusPage(const RecorderStatus& status) {
    text_.fill(' ');
    add("{\"format\":\"").add(kRecorderFormat).add("\"");
    key("version").add(kRecorderVersion);
    key("start_time").add(status.start_time);
    key("age_ms").add(status.age_ms);
    key("rss").add(status.rss);
    key("memory_limit").add(status.limit.bytes);
    key("memory_left").add(status.limit.left);
    flag("limit_of_group", status.limit.of_group);
    flag("limit_given", status.is_limit_given);
    flag("racing", status.is_racing);
    flag("exited", status.has_exited);
    key("skipped").add(status.skipped);
    key("skip").add("\"").add(kSkipNames[static_cast<size_t>(status.skip)]).add("\"");
    list("rise_ms", status.rise, &RssRise::Level::age_ms);
    list("rise_rss", status.rise, &RssRise::Level::rss);
    if (status.limit.container.is_known()) {
      key("container").add("{");
      for (const auto& [name, figure] : kContainerFigures)
        key(name).add(status.limit.container.*figure);
      add("}");
    }
    add("}");
    text_.back() = '\n';
  }

  std::span<const char> text() const { return text_; }

 private:
  StatusPage& add(std::string_view text) {
    size_ += text.copy(text_.data() + size_, text_.size() - size_);
    return *this;
  }
  StatusPage& add(uint64_t number) {
    size_ = std::to_chars(text_.data() + size_, text_.end(), number).ptr - text_.data();
    return *this;
  }
  StatusPage& separate() {
    return text_[size_ - 1] == '{' || text_[size_ - 1] == '[' ? *this : add(",");
  }
  StatusPage& key(std::string_view name) { return separate().add("\"").add(name).add("\":"); }
  void flag(std::string_view name, bool value) { key(name).add(value ? "true" : "false"); }
  void list(std::string_view name, const RssRise& rise, uint64_t RssRise::Level::*figure) {
    key(name).add("[");
    for (const RssRise::Level& level : rise.levels()) separate().add(level.*figure);
    add("]");
  }

  std::array<char, 4096> text_;
  size_t size_ = 0;
};

}  // namespace

RecorderFolder::RecorderFolder(const FixedPath& path, uint64_t most_bytes, uint64_t memory_limit)
    : descriptor_(open_folder(path)),
      most_bytes_(most_bytes != 0 ? most_bytes : usual_size(descriptor_, memory_limit)) {}

RecorderFolder::~RecorderFolder() { close(descriptor_); }

// A file system without locks is better used without them than not at all.
bool RecorderFolder::try_to_lock() const {
  return flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

uint64_t RecorderFolder::make_room(RecordedProcess writer) const {
  std::array<FolderEntry, 2 * kMostRecorderFiles> room;
  const std::span<FolderEntry> entries = list_files(descriptor_, room);
  uint64_t used = 0;
  for (const FolderEntry& entry : entries) used += entry.bytes;
  for (const FolderEntry& entry :
       choose_files_to_remove(entries, writer, most_bytes_ / 2, milliseconds_since_1970())) {
    if (unlinkat(descriptor_, entry.file.name().data(), 0) == 0) used -= entry.bytes;
  }
  struct statfs disk {};
  if (fstatfs(descriptor_, &disk) != 0) return 0;
  // The program may need the rest of the disk. A tmpfs without a size has no blocks at all.
  const uint64_t free = disk.f_blocks == 0 ? UINT64_MAX : disk.f_bavail * disk.f_bsize / 2;
  return std::min({free, most_bytes_ / 2, most_bytes_ - std::min(most_bytes_, used)});
}

void RecorderFolder::write(const RecorderStatus& status) const {
  const int file = openat(descriptor_, RecorderFile{status.process}.name().data(),
                          O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
  if (file < 0) return;
  const StatusPage page(status);
  [[maybe_unused]] const ssize_t written = pwrite(file, page.text().data(), page.text().size(), 0);
  close(file);
}

void RecorderFolder::mark_as_running(RecordedProcess process) const {
  flock(openat(descriptor_, RecorderFile{process}.name().data(),
               O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC),
        LOCK_EX);
}

}  // namespace gcdump::walker
