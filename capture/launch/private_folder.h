// A temporary folder that only this user can read.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace gcdump {

// It is removed with all that is in it.
class PrivateFolder {
 public:
  PrivateFolder();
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
  std::vector<std::string> doomed_;  // the files, and then the folder
};

}  // namespace gcdump
