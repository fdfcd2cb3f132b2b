#include "support/system_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <vector>

#ifndef _WIN32
#include <unistd.h>
#endif

namespace gcdump {
namespace {

// Where one version of control groups keeps its figures.
struct GroupFiles {
  std::string_view mount;
  std::string_view limit;
  std::string_view anonymous;  // this and the next are keys of memory.stat
  std::string_view shared;
};

constexpr GroupFiles kGroupsV1{"/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ",
                               "total_shmem "};
constexpr GroupFiles kGroupsV2{"/sys/fs/cgroup", "memory.max", "anon ", "shmem "};

struct LimitedGroup {
  GroupFiles files;
  std::string folder;
  uint64_t limit;
};

void add_with_ancestors(const GroupFiles& files, std::filesystem::path group,
                        std::vector<LimitedGroup>& found) {
  for (;; group = group.parent_path()) {
    const std::string folder = fmt::format("{}{}/", files.mount, group.string());
    const uint64_t limit = number_after(read_system_file(folder + std::string(files.limit)), "");
    if (limit != 0) found.push_back({files, folder, limit});
    if (!group.has_relative_path()) return;
  }
}

std::vector<LimitedGroup> limited_groups() {
  std::vector<LimitedGroup> found;
  std::ifstream groups("/proc/self/cgroup");
  // Each line is NUMBER:CONTROLLERS:PATH, and that of v2 names no controllers.
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);) {
    if (controllers.empty()) {
      add_with_ancestors(kGroupsV2, group, found);
    } else if (fmt::format(",{},", controllers).find(",memory,") != std::string::npos) {
      add_with_ancestors(kGroupsV1, group, found);
    }
  }
  return found;
}

}  // namespace

std::string read_system_file(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

uint64_t number_after(std::string_view text, std::string_view key) {
  size_t at = text.find(key);
  while (at != std::string_view::npos && at > 0 && text[at - 1] != '\n') {
    at = text.find(key, at + 1);
  }
  if (at == std::string_view::npos) return 0;
  return std::strtoull(std::string(text.substr(at + key.size(), 40)).c_str(), nullptr, 10);
}

uint64_t memory_limit() {
  uint64_t limit = UINT64_MAX;
#ifndef _WIN32
  limit =
      static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
#endif
  for (const LimitedGroup& group : limited_groups()) limit = std::min(limit, group.limit);
  return limit;
}

uint64_t spare_memory() {
  const uint64_t available = number_after(read_system_file("/proc/meminfo"), "MemAvailable:");
  uint64_t spare = available == 0 ? UINT64_MAX : available * 1024;
  for (const auto& [files, folder, limit] : limited_groups()) {
    const std::string usage = read_system_file(folder + "memory.stat");
    const uint64_t used = number_after(usage, files.anonymous) + number_after(usage, files.shared);
    spare = std::min(spare, limit - std::min(limit, used));
  }
  return spare;
}

}  // namespace gcdump
