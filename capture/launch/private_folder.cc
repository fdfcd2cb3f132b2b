#include "capture/launch/private_folder.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <random>

#include "support/error.h"

namespace gcdump {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFolderPrefix = "gcdump-";
constexpr size_t kFolderDigits = 16;

std::atomic<const std::vector<std::string>*> to_discard = nullptr;

std::string random_folder_name() {
  std::random_device random;
  return fmt::format("{}{:08x}{:08x}", kFolderPrefix, random(), random());
}

bool has_private_name(const fs::path& folder) {
  const std::string name = folder.filename().string();
  return name.size() == kFolderPrefix.size() + kFolderDigits && name.starts_with(kFolderPrefix);
}

fs::path spare_link(const fs::path& folder, int number) {
  return folder / fmt::format("spare-{}", number);
}

// One on each disk, TMPDIR first. /dev/shm is the last, because it takes memory.
std::vector<fs::path> temporary_places(const fs::path& also) {
  std::error_code error;
  std::vector<fs::path> places{fs::temp_directory_path(error)};
  if (error) throw Error("the folder for temporary files (TMPDIR): " + error.message());
  for (const fs::path& place :
       std::initializer_list<fs::path>{"/tmp", "/var/tmp", also, "/dev/shm"}) {
    const auto is_other_disk = [&](const fs::path& known) {
      return are_on_two_disks(known, place);
    };
    if (std::ranges::all_of(places, is_other_disk)) places.push_back(place);
  }
  for (fs::path& place : places) place = fs::absolute(place);
  return places;
}

// Takes the place that it has used out of `places`.
fs::path make_folder_with_room(std::vector<fs::path>& places) {
  constexpr uintmax_t kLeastRoom = uintmax_t{1} << 20;
  std::stable_partition(places.begin(), places.end(), [](const fs::path& place) {
    std::error_code ignored;
    return fs::space(place, ignored).available >= kLeastRoom;
  });
  std::string first_failure;
  for (auto place = places.begin(); place != places.end(); ++place) {
    std::error_code error;
    fs::path folder = *place / random_folder_name();
    if (fs::create_directory(folder, error)) {
      fs::permissions(folder, fs::perms::owner_all, error);
      places.erase(place);
      return folder;
    }
    if (first_failure.empty())
      first_failure = fmt::format("{}: {}", folder.string(), error.message());
  }
  throw Error(first_failure);
}

void remove_with_spare_folders(const fs::path& folder) {
  // A process that has outlived the run may be adding a file.
  constexpr int kMostTries = 10;
  std::error_code error;
  for (int tries = 0; tries < kMostTries && fs::exists(folder, error); ++tries) {
    for (const fs::path& each : with_spare_folders(folder)) fs::remove_all(each, error);
  }
}

// What kills a whole container or session kills the janitor too.
void remove_abandoned_folders(const fs::path& place) {
  std::error_code error;
  for (fs::directory_iterator entry(place, error), end; !error && entry != end;
       entry.increment(error)) {
    if (has_private_name(*entry) && is_own_folder(*entry) &&
        is_unlocked(entry->path() / "launcher"))
      remove_with_spare_folders(*entry);
  }
}

}  // namespace

std::vector<fs::path> with_spare_folders(const fs::path& folder) {
  std::vector<fs::path> folders;
  for (int number = 1; number <= PrivateFolder::kMostSpareFolders; ++number) {
    std::error_code ignored;
    const fs::path spare = fs::read_symlink(spare_link(folder, number), ignored);
    if (has_private_name(spare) && is_own_folder(spare)) folders.push_back(spare);
  }
  folders.push_back(folder);
  return folders;
}

PrivateFolder::PrivateFolder(const fs::path& also_spare) {
  std::vector<fs::path> places = temporary_places(also_spare);
  path_ = make_folder_with_room(places);
  janitor_.emplace([this] { remove_with_spare_folders(path_); });
  // Another run must never find it under its name and not locked.
  std::error_code ignored;
  lock_.emplace(path_ / "starting");
  fs::rename(path_ / "starting", path_ / "launcher", ignored);
  int number = 0;
  for (const fs::path& place : places)
    fs::create_symlink(place / random_folder_name(), spare_link(path_, ++number), ignored);
  remove_abandoned_folders(path_.parent_path());
}

PrivateFolder::~PrivateFolder() {
  remove_with_spare_folders(path_);
  if (to_discard == &doomed_) to_discard = nullptr;
}

void PrivateFolder::remove_on_signal() {
  to_discard = nullptr;
  for (const fs::path& folder : with_spare_folders(path_)) {
    std::error_code ignored;
    for (const auto& entry : fs::directory_iterator(folder, ignored))
      doomed_.push_back(entry.path().string());
    doomed_.push_back(folder.string());
  }
  to_discard = &doomed_;
}

void PrivateFolder::discard() {
  if (const std::vector<std::string>* paths = to_discard) {
    for (const std::string& path : *paths) std::remove(path.c_str());
  }
}

}  // namespace gcdump
