#include "capture/postmortem/live/mapped_code.h"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <map>
#include <set>

namespace gcdump::postmortem {
namespace {

// The very file that is mapped. The last of these names leads to it even after it was deleted, but
// needs CAP_SYS_ADMIN or CAP_CHECKPOINT_RESTORE.
File open_mapped_file(const Process& process, const Region& region) {
  const std::string by_address = fmt::format("map_files/{:x}-{:x}", region.begin, region.end);
  const auto is_mapped = [&](const File& file) {
    struct stat status {};
    return file && fstat(file.descriptor(), &status) == 0 && status.st_ino == region.inode;
  };
  if (File file = File::open_regular(process.path("root"), region.path); is_mapped(file))
    return file;
  if (File file = File::open_regular("", process.path("exe")); is_mapped(file)) return file;
  return File::open_regular("", process.path(by_address));
}

}  // namespace

std::vector<FileMapping> code_mappings(std::span<const Region> regions) {
  std::set<std::string_view> paths;
  for (const Region& region : regions) {
    if ((region.protection & PROT_EXEC) != 0 && !region.off_limits) paths.insert(region.path);
  }
  std::vector<FileMapping> files;
  for (const Region& region : regions) {
    if (!region.path.empty() && paths.contains(region.path)) {
      files.push_back({region.begin, region.end, region.offset, region.path});
    }
  }
  return files;
}

std::vector<Library> open_libraries(const Process& process, std::span<const Region> regions) {
  allow_many_open_files();
  std::map<std::string, std::vector<FileMapping>> by_path;
  for (const FileMapping& mapping : code_mappings(regions))
    by_path[mapping.path].push_back(mapping);

  std::vector<Library> libraries;
  Snapshot not_found;
  for (auto& [path, mappings] : by_path) {
    const Region& first = *std::ranges::lower_bound(regions, mappings[0].begin, {}, &Region::begin);
    if (File file = open_mapped_file(process, first); !file) {
      not_found.files.insert(not_found.files.end(), mappings.begin(), mappings.end());
    } else if (std::optional<Binary> binary = read_binary(file.reader())) {
      libraries.push_back({.path = path,
                           .mappings = std::move(mappings),
                           .match = Library::Match::kProved,
                           .file = std::move(file),
                           .loads = std::move(binary->loads)});
    }
  }
  // The same library may have been installed again, and some file systems give a mapping another
  // inode number than its file. The headers in memory tell whether the file at that path will do.
  const auto open = [&](const std::string& path) {
    return File::open_regular(process.path("root"), path);
  };
  for (Library& library : find_libraries(not_found, process.memory(), open)) {
    const bool was_deleted = library.mappings[0].path != library.path;
    if (library.file && !was_deleted) library.match = Library::Match::kProved;
    if (library.match != Library::Match::kProved) library.file = {};
    libraries.push_back(std::move(library));
  }
  return libraries;
}

}  // namespace gcdump::postmortem
