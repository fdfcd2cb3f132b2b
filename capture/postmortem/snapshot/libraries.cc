#include "capture/postmortem/snapshot/libraries.h"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <cerrno>
#include <map>

namespace gcdump::postmortem {
namespace {

// Reads a file by offset, from where the process had it in memory.
ReadAt mapped_file(std::span<const FileMapping> mappings, const ReadAt& memory) {
  return [mappings, &memory](uint64_t offset, size_t count) {
    for (const FileMapping& mapping : mappings) {
      if (offset >= mapping.offset && offset - mapping.offset < mapping.end - mapping.begin) {
        const uint64_t address = mapping.begin + (offset - mapping.offset);
        return memory(address, std::min(count, mapping.end - address));
      }
    }
    return std::string();
  };
}

bool is_whole_in(const Snapshot& snapshot, const Library& library) {
  return std::ranges::all_of(library.mappings, [&](const FileMapping& mapping) {
    const Segment* segment = snapshot.segment_at(mapping.begin);
    return segment != nullptr &&
           (segment->protection == PROT_NONE || segment->begin + segment->stored >= mapping.end);
  });
}

// For a core that was written without the first page of each library.
bool looks_like_code(const Snapshot& snapshot, const Library& library) {
  return library.path.ends_with(".so") || library.path.find(".so.") != std::string::npos ||
         std::ranges::any_of(library.mappings, [&](const FileMapping& mapping) {
           const Segment* segment = snapshot.segment_at(mapping.begin);
           return segment != nullptr && (segment->protection & PROT_EXEC) != 0;
         });
}

// How `found` differs from `expected`; empty if it does not.
std::string difference(const Binary& expected, const Binary& found) {
  if (expected.build_id.empty()) {
    return expected.fixed_start == found.fixed_start
               ? ""
               : "has different headers from the file that the process loaded";
  }
  if (expected.build_id == found.build_id) return "";
  return fmt::format("has build id {}, but the file that the process loaded had {}",
                     found.build_id.empty() ? "none" : found.build_id, expected.build_id);
}

void match(Library& library, const std::optional<Binary>& expected, File file) {
  if (!file && errno != ENOEXEC) {
    library.problem =
        errno == ENOENT ? "is missing" : fmt::format("cannot be opened ({})", strerror(errno));
    return;
  }
  std::optional<Binary> found = file ? read_binary(file.reader()) : std::nullopt;
  if (!found) {
    library.problem = fmt::format("is not an {} program or library", kProcessorName);
    return;
  }
  if (expected) library.problem = difference(*expected, *found);
  if (!library.problem.empty()) return;
  const bool proved = expected && !expected->build_id.empty();
  library.match = proved ? Library::Match::kProved : Library::Match::kUnproved;
  library.file = std::move(file);
  library.loads = std::move(found->loads);
}

void match_any(Library& library, const Binary& expected, std::vector<File> files) {
  const std::string problem = library.problem;
  for (File& file : files) {
    match(library, expected, std::move(file));
    if (library.file) return;
  }
  library.problem = problem;
}

}  // namespace

void allow_many_open_files() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = std::max(limit.rlim_cur, std::min<rlim_t>(limit.rlim_max, 1 << 16));
  setrlimit(RLIMIT_NOFILE, &limit);
}

std::vector<Library> find_libraries(const Snapshot& snapshot, const ReadAt& memory,
                                    const OpenLibrary& open, const OpenStandIns& stand_ins) {
  allow_many_open_files();
  std::map<std::string_view, std::vector<FileMapping>> by_path;
  for (const FileMapping& mapping : snapshot.files) by_path[mapping.path].push_back(mapping);

  std::vector<Library> libraries;
  for (auto& [path, mappings] : by_path) {
    // The same library may have been installed again since.
    constexpr std::string_view kDeleted = " (deleted)";
    const size_t length = path.size() - (path.ends_with(kDeleted) ? kDeleted.size() : 0);
    Library library{std::string(path.substr(0, length)), std::move(mappings)};
    if (is_whole_in(snapshot, library)) continue;
    const ReadAt image = mapped_file(library.mappings, memory);
    const std::optional<Binary> expected = read_binary(image);
    if (!expected && !image(0, 1).empty()) continue;
    match(library, expected, open(library.path));
    if (!library.file && expected && stand_ins)
      match_any(library, *expected, stand_ins(library.path));
    if (expected || library.file || looks_like_code(snapshot, library)) {
      libraries.push_back(std::move(library));
    }
  }
  return libraries;
}

}  // namespace gcdump::postmortem
