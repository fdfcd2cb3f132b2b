#include "capture/launch/folder_care.h"

#ifndef _WIN32
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

#include "support/retry.h"

#ifdef __linux__
#include <sys/prctl.h>
#endif

namespace gcdump {
namespace {

// 0, or the errno of the attempt.
int try_shared_lock(const std::filesystem::path& file) {
  const int descriptor = open(file.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return errno;
  const int error = flock(descriptor, LOCK_SH | LOCK_NB) == 0 ? 0 : errno;
  close(descriptor);
  return error;
}

// Nothing is ever written to the pipe, so the read ends when the other process does.
void become_janitor(int pipe, const std::function<void()>& clean_up) {
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, nullptr);
  setsid();
#ifdef __linux__
  prctl(PR_SET_NAME, "folder-janitor");  // which `pkill gcdump` does not match
#endif
  char unused = 0;
  retry_if_interrupted([&] { return read(pipe, &unused, 1); });
  clean_up();
}

}  // namespace

FileLock::FileLock(const std::filesystem::path& file)
    : descriptor_(open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600)) {
  flock(descriptor_, LOCK_EX);
}

FileLock::~FileLock() { close(descriptor_); }

bool is_locked(const std::filesystem::path& file) { return try_shared_lock(file) == EWOULDBLOCK; }

bool is_unlocked(const std::filesystem::path& file) { return try_shared_lock(file) == 0; }

bool is_own_folder(const std::filesystem::path& path) {
  struct stat status {};
  return lstat(path.c_str(), &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid();
}

bool are_on_two_disks(const std::filesystem::path& one, const std::filesystem::path& other) {
  struct stat first {};
  struct stat second {};
  return stat(one.c_str(), &first) == 0 && stat(other.c_str(), &second) == 0 &&
         first.st_dev != second.st_dev;
}

Janitor::Janitor(const std::function<void()>& clean_up) {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) return;
  pipe_ = ends[1];
  fcntl(pipe_, F_SETFD, FD_CLOEXEC);
  pid_ = fork();
  if (pid_ == 0) {
    close(pipe_);
    become_janitor(ends[0], clean_up);
    _exit(0);
  }
  close(ends[0]);
}

Janitor::~Janitor() {
  if (pid_ > 0 && kill(pid_, SIGKILL) == 0)
    retry_if_interrupted([&] { return waitpid(pid_, nullptr, 0); });
  close(pipe_);
}

}  // namespace gcdump
#else
namespace gcdump {

FileLock::FileLock(const std::filesystem::path& /*file*/) {}
FileLock::~FileLock() = default;
bool is_locked(const std::filesystem::path& /*file*/) { return false; }
bool is_unlocked(const std::filesystem::path& /*file*/) { return false; }
bool is_own_folder(const std::filesystem::path& /*path*/) { return false; }
bool are_on_two_disks(const std::filesystem::path& /*one*/,
                      const std::filesystem::path& /*other*/) {
  return false;
}
Janitor::Janitor(const std::function<void()>& /*clean_up*/) {}
Janitor::~Janitor() = default;

}  // namespace gcdump
#endif
