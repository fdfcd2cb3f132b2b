#include "formats/system_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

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

void heed_groups(const GroupFiles& files, std::filesystem::path group, SystemMemory& memory) {
  for (;; group = group.parent_path()) {
    const auto read = [&](std::string_view file) {
      return read_system_file(fmt::format("{}{}/{}", files.mount, group.string(), file));
    };
    if (const uint64_t most = number_after(read(files.limit), "")) {
      const std::string usage = read("memory.stat");
      const uint64_t used =
          number_after(usage, files.anonymous) + number_after(usage, files.shared);
      memory.limit = std::min(memory.limit, most);
      memory.spare = std::min(memory.spare, most - std::min(most, used));
    }
    if (!group.has_relative_path()) return;
  }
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

SystemMemory system_memory() {
  SystemMemory memory;
#ifndef _WIN32
  memory.limit =
      static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
#endif
  if (const uint64_t spare = number_after(read_system_file("/proc/meminfo"), "MemAvailable:")) {
    memory.spare = spare * 1024;
  }
  std::ifstream groups("/proc/self/cgroup");
  // Each line is NUMBER:CONTROLLERS:PATH, and that of v2 names no controllers.
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);) {
    if (controllers.empty()) {
      heed_groups(kGroupsV2, group, memory);
    } else if (fmt::format(",{},", controllers).find(",memory,") != std::string::npos) {
      heed_groups(kGroupsV1, group, memory);
    }
  }
  return memory;
}

}  // namespace gcdump
