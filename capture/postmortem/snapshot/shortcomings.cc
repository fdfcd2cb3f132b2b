#include "capture/postmortem/snapshot/shortcomings.h"

#include <fmt/format.h>

#include <filesystem>
#include <map>

#include "support/text.h"

namespace gcdump::postmortem {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kTrySysroot =
    "use --sysroot to name a folder with the same files that the process loaded";

std::string first_few(const std::vector<std::string>& items, std::string_view separator) {
  constexpr size_t kFew = 3;
  std::string text;
  for (size_t index = 0; index < std::min(items.size(), kFew); ++index) {
    text += fmt::format("{}{}", index > 0 ? separator : "", items[index]);
  }
  if (items.size() > kFew) text += fmt::format("{}and {} more", separator, items.size() - kFew);
  return text;
}

std::string loss_of(const Snapshot& snapshot) {
  return fmt::format("the core is cut short, and lacks {} bytes of memory", snapshot.lost);
}

std::string name_of(const Library& library) {
  return printable(fs::path(library.path).filename().string());
}

// The outermost folder that is gone, as a virtual environment that has moved; or else the library's
// own.
fs::path folder_of(const Library& library) {
  fs::path folder = fs::path(library.path).parent_path();
  std::error_code ignored;
  while (folder.parent_path().has_relative_path() && !fs::exists(folder.parent_path(), ignored))
    folder = folder.parent_path();
  return folder;
}

// "PATH is missing" and the like, one for each folder.
std::vector<std::string> problems_of(std::span<const Library> libraries) {
  std::map<fs::path, std::vector<const Library*>> by_folder;
  std::vector<std::string> problems;
  const auto alone = [](const Library& library) {
    return fmt::format("{} {}", printable(library.path), library.problem);
  };
  for (const Library& library : libraries) {
    if (library.file) continue;
    // The interpreter's own files come first.
    if (library.path.find("/libpython") != std::string::npos ||
        library.path.find("bin/python") != std::string::npos) {
      problems.push_back(alone(library));
    } else {
      by_folder[folder_of(library)].push_back(&library);
    }
  }
  for (const auto& [folder, lost] : by_folder) {
    std::vector<std::string> names;
    for (const Library* library : lost) names.push_back(name_of(*library));
    problems.push_back(
        lost.size() == 1 ? alone(*lost[0])
                         : fmt::format("{} libraries in {} are missing or differ ({})", lost.size(),
                                       printable(folder.string()), first_few(names, ", ")));
  }
  return problems;
}

}  // namespace

std::vector<Caveat> caveats_about(const Snapshot& snapshot, std::span<const Library> libraries,
                                  size_t most) {
  std::vector<Caveat> caveats;
  if (snapshot.lost > 0) caveats.push_back({loss_of(snapshot), true});
  if (snapshot.residency_is_estimated)
    caveats.push_back({std::string(walker::kResidencyIsEstimated)});
  std::vector<std::string> unproved;
  for (const Library& library : libraries) {
    if (library.match == Library::Match::kUnproved) unproved.push_back(name_of(library));
  }
  if (!unproved.empty()) {
    caveats.push_back(
        {"the core has no build id to prove that these are the files that the process had: " +
         first_few(unproved, ", ")});
  }
  const std::vector<std::string> problems = problems_of(libraries);
  const size_t named = std::min(problems.size(), most - caveats.size() - 1);
  for (size_t index = 0; index < named; ++index) {
    caveats.push_back({problems[index] +
                       ", so anything held by objects from that code counts as alive; if the "
                       "folder has moved, pass its new location to --sysroot"});
  }
  if (named < problems.size()) {
    caveats.push_back({fmt::format("libraries in {} more folders are missing or differ; {}",
                                   problems.size() - named, kTrySysroot)});
  }
  return caveats;
}

std::string lack_of(const Snapshot& snapshot, std::span<const Library> libraries) {
  if (snapshot.lost > 0) return loss_of(snapshot);
  const std::vector<std::string> problems = problems_of(libraries);
  if (problems.empty()) return "";
  return fmt::format("{}; {}", first_few(problems, "; "), kTrySysroot);
}

}  // namespace gcdump::postmortem
