// A temporary folder that only this user can read.
#pragma once

#include <fmt/format.h>

#include <filesystem>
#include <random>

#include "support/error.h"

namespace gcdump {

// A temporary folder that only its owner can read, removed with all that is in it.
class PrivateFolder {
 public:
  PrivateFolder() {
    std::error_code error;
    std::random_device random;
    const std::filesystem::path parent = std::filesystem::temp_directory_path(error);
    if (error) throw Error("the folder for temporary files (TMPDIR): " + error.message());
    path_ =
        std::filesystem::absolute(parent) / fmt::format("gcdump-{:08x}{:08x}", random(), random());
    if (!std::filesystem::create_directory(path_, error)) {
      throw Error(fmt::format("{}: {}", path_.string(), error.message()));
    }
    std::filesystem::permissions(path_, std::filesystem::perms::owner_all, error);
  }
  PrivateFolder(const PrivateFolder&) = delete;
  PrivateFolder& operator=(const PrivateFolder&) = delete;
  ~PrivateFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace gcdump
