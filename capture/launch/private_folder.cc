#include "capture/launch/private_folder.h"

#include <fmt/format.h>

#include <atomic>
#include <cstdio>
#include <random>

#include "support/error.h"

namespace gcdump {
namespace {

std::atomic<const std::vector<std::string>*> to_discard = nullptr;

}  // namespace

PrivateFolder::PrivateFolder() {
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

PrivateFolder::~PrivateFolder() {
  // A process that has outlived the run may be adding a file.
  constexpr int kMostTries = 10;
  std::error_code error;
  for (int tries = 0; tries < kMostTries && std::filesystem::exists(path_, error); ++tries)
    std::filesystem::remove_all(path_, error);
  if (to_discard == &doomed_) to_discard = nullptr;
}

void PrivateFolder::remove_on_signal() {
  to_discard = nullptr;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(path_, ignored))
    doomed_.push_back(entry.path().string());
  doomed_.push_back(path_.string());
  to_discard = &doomed_;
}

void PrivateFolder::discard() {
  if (const std::vector<std::string>* paths = to_discard) {
    for (const std::string& path : *paths) std::remove(path.c_str());
  }
}

}  // namespace gcdump
