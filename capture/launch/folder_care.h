// What a temporary folder needs from the operating system. Windows has none of it.
#pragma once

#include <filesystem>
#include <functional>

namespace gcdump {

// Makes a file, and locks it for as long as this and its process live.
class FileLock {
 public:
  explicit FileLock(const std::filesystem::path& file);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

 private:
  [[maybe_unused]] int descriptor_ = -1;
};

// Both are false for a file that does not exist, or on a file system that has no locks.
bool is_locked(const std::filesystem::path& file);
bool is_unlocked(const std::filesystem::path& file);

// A folder, and not a link to one, that belongs to this user.
bool is_own_folder(const std::filesystem::path& path);
// False if either does not exist.
bool are_on_two_disks(const std::filesystem::path& one, const std::filesystem::path& other);

// An idle process that calls `clean_up` if this one ends before it has destroyed the object. It has
// a session of its own, so a signal to this process group does not reach it. If no process can be
// started there is no janitor.
class Janitor {
 public:
  explicit Janitor(const std::function<void()>& clean_up);
  Janitor(const Janitor&) = delete;
  Janitor& operator=(const Janitor&) = delete;
  ~Janitor();

 private:
  [[maybe_unused]] int pid_ = -1;
  [[maybe_unused]] int pipe_ = -1;
};

}  // namespace gcdump
