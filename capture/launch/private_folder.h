// A temporary folder that only this user can read.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "capture/launch/folder_care.h"

namespace gcdump {

// It is removed with all that is in it, even if this process is killed. It starts with:
//
//   launcher    locked for as long as this process has a use for the folder
//   spare-N     from 1 on: links to folders on other disks, for files that find this disk full.
//               Whoever needs one makes it. Its name is random and is kept only here, so no other
//               user can make it first
class PrivateFolder {
 public:
  static constexpr int kMostSpareFolders = 4;

  // It is in TMPDIR, unless that is full. `also_spare` is a folder to offer beside the usual ones.
  explicit PrivateFolder(const std::filesystem::path& also_spare);
  PrivateFolder(const PrivateFolder&) = delete;
  PrivateFolder& operator=(const PrivateFolder&) = delete;
  ~PrivateFolder();

  const std::filesystem::path& path() const { return path_; }

  // Makes it, with the files that it has now, the one that discard() removes.
  void remove_on_signal();
  // Safe in a signal handler.
  static void discard();

 private:
  std::filesystem::path path_;
  std::optional<FileLock> lock_;
  std::optional<Janitor> janitor_;
  std::vector<std::string> doomed_;  // each folder's files, and then the folder
};

// The spare folders of a private folder that have been made, and then that folder itself.
std::vector<std::filesystem::path> with_spare_folders(const std::filesystem::path& folder);

}  // namespace gcdump
