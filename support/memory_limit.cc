#include "support/memory_limit.h"

#ifdef __linux__
#include <fcntl.h>
#include <unistd.h>

#include <charconv>
#include <optional>

#include "support/fixed_path.h"
#include "support/lines.h"

namespace gcdump {
namespace {

using PathParts = std::initializer_list<std::string_view>;

template <typename Take>
void read_lines(PathParts path, Take take) {
  const int file = open(join_path(path).data(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return;
  for_each_line_of([&](char* buffer, size_t size) { return read(file, buffer, size); }, take);
  close(file);
}

// The number after each key, in a file that has one key on a line; 0 where there is none.
template <typename... Keys>
auto read_figures(PathParts path, Keys... wanted) {
  const std::array<std::string_view, sizeof...(Keys)> keys{wanted...};
  std::array<uint64_t, keys.size()> figures{};
  read_lines(path, [&](std::string_view line) {
    const size_t at = std::ranges::find(keys, take_field(line, ' ')) - keys.begin();
    line.remove_prefix(std::min(line.find_first_not_of(' '), line.size()));
    if (at < keys.size()) std::from_chars(line.data(), line.data() + line.size(), figures[at]);
  });
  return figures;
}

// Of a file that holds one number; 0 if it holds none.
uint64_t read_figure(PathParts path) {
  uint64_t figure = 0;
  read_lines(path, [&](std::string_view line) {
    std::from_chars(line.data(), line.data() + line.size(), figure);
  });
  return figure;
}

// 0 stands for no limit, which version 1 writes as a huge number.
uint64_t lower_limit(uint64_t one, uint64_t other) {
  constexpr uint64_t kNoLimit = uint64_t{1} << 62;
  const uint64_t lower = std::min(one == 0 ? kNoLimit : one, other == 0 ? kNoLimit : other);
  return lower < kNoLimit ? lower : 0;
}

struct GroupUsage {
  ContainerMemory memory;
  uint64_t unreclaimable = 0;
};

// The hierarchical limit also covers groups above this one that a container cannot see, such as
// that of an ECS task. Socket buffers have a limit of their own in this version.
GroupUsage usage_in_version_1(std::string_view folder, bool even_without_limit) {
  const auto [inherited, anonymous, shared, files, inactive] =
      read_figures({folder, "/memory.stat"}, "hierarchical_memory_limit", "total_rss",
                   "total_shmem", "total_cache", "total_inactive_file");
  const uint64_t limit = lower_limit(read_figure({folder, "/memory.limit_in_bytes"}), inherited);
  // Only the group of the whole machine has a release agent.
  if (limit == 0 &&
      (!even_without_limit || access(join_path({folder, "/release_agent"}).data(), F_OK) == 0))
    return {};
  const uint64_t kernel = read_figure({folder, "/memory.kmem.usage_in_bytes"});
  return {{.limit = limit,
           .total = read_figure({folder, "/memory.usage_in_bytes"}),
           .anonymous = anonymous,
           .page_cache = files - std::min(files, shared),
           .tmpfs = shared,
           .kernel = kernel,
           .inactive_cache = inactive},
          anonymous + shared + kernel};
}

// Above memory.high the kernel does not kill the group's processes, but it nearly stops them.
GroupUsage usage_in_version_2(std::string_view folder, bool even_without_limit) {
  const uint64_t limit =
      lower_limit(read_figure({folder, "/memory.max"}), read_figure({folder, "/memory.high"}));
  if (limit == 0 && !even_without_limit) return {};
  // The group of the whole machine does not have this file.
  const uint64_t total = read_figure({folder, "/memory.current"});
  if (limit == 0 && total == 0) return {};
  const auto [anonymous, files, inactive, shared, sockets, kernel, caches, slabs, stacks, tables,
              per_processor, mapped] =
      read_figures({folder, "/memory.stat"}, "anon", "file", "inactive_file", "shmem", "sock",
                   "kernel", "slab_reclaimable", "slab_unreclaimable", "kernel_stack", "pagetables",
                   "percpu", "vmalloc");
  // Older kernels give only the parts of their own memory, and not its total.
  const uint64_t of_kernel =
      std::max(kernel - std::min(kernel, caches), slabs + stacks + tables + per_processor + mapped);
  return {{.limit = limit,
           .total = total,
           .anonymous = anonymous,
           .page_cache = files - std::min(files, shared),
           .tmpfs = shared,
           .kernel = of_kernel + caches + sockets,
           .inactive_cache = inactive},
          anonymous + shared + sockets + of_kernel};
}

struct Hierarchy {
  std::string_view usual_mount;
  std::string_view file_system;
  bool has_one_controller;  // then the options of a mount name it
  GroupUsage (*usage_in)(std::string_view folder, bool even_without_limit);
};

constexpr Hierarchy kVersion1{"/sys/fs/cgroup/memory", "cgroup", true, usage_in_version_1};
constexpr Hierarchy kVersion2{"/sys/fs/cgroup", "cgroup2", false, usage_in_version_2};

bool names_memory(std::string_view controllers) {
  while (!controllers.empty()) {
    if (take_field(controllers, ',') == "memory") return true;
  }
  return false;
}

// A group outside the reader's cgroup namespace has a path such as /../name.
bool leads_upwards(std::string_view group) { return group.starts_with("/../") || group == "/.."; }

struct GroupFolder {
  GroupFolder(PathParts mount, std::string_view below) {
    path = join_path(mount);
    mount_length = std::string_view(path.data()).size();
    path = join_path({path.data(), below == "/" ? "" : below});
  }
  bool exists() const { return access(path.data(), F_OK) == 0; }

  FixedPath path;
  size_t mount_length;
};

// The kernel gives the root of a mount as the reader would name that group, whoever has mounted it.
std::optional<GroupFolder> find_in_mounts(std::string_view process, const Hierarchy& hierarchy,
                                          std::string_view group) {
  std::optional<GroupFolder> found;
  // ID PARENT DEVICE ROOT POINT OPTIONS... - TYPE SOURCE OPTIONS
  read_lines({"/proc/", process, "/mountinfo"}, [&](std::string_view line) {
    for (int skipped = 0; skipped < 3; ++skipped) take_field(line, ' ');
    std::string_view root = take_field(line, ' ');
    const std::string_view point = take_field(line, ' ');
    while (!line.empty() && take_field(line, ' ') != "-") {
    }
    if (take_field(line, ' ') != hierarchy.file_system) return;
    take_field(line, ' ');
    if (hierarchy.has_one_controller && !names_memory(line)) return;
    if (root == "/") root = "";
    if (found || !group.starts_with(root)) return;
    const std::string_view below(group.data() + root.size(), group.size() - root.size());
    if (leads_upwards(below) || !(below.empty() || below.starts_with('/'))) return;
    const GroupFolder folder({"/proc/", process, "/root", point}, below);
    if (folder.exists()) found = folder;
  });
  return found;
}

std::optional<GroupFolder> find_group(std::string_view process, const Hierarchy& hierarchy,
                                      std::string_view group) {
  const GroupFolder usual({hierarchy.usual_mount}, group);
  if (!leads_upwards(group) && usual.exists()) return usual;
  if (auto found = find_in_mounts("self", hierarchy, group)) return found;
  // A sidecar does not have its neighbour's group among its own mounts, but the neighbour does.
  if (process != "self") {
    if (auto found = find_in_mounts(process, hierarchy, group)) return found;
  }
  if (leads_upwards(group)) return std::nullopt;
  return usual;  // a folder above it may exist
}

void lower_to_group(std::string_view process, const Hierarchy& hierarchy, std::string_view group,
                    MemoryLimit& nearest) {
  const std::optional<GroupFolder> found = find_group(process, hierarchy, group);
  if (!found) return;
  for (std::string_view folder = found->path.data(); folder.size() >= found->mount_length;
       folder.remove_suffix(folder.size() - folder.rfind('/'))) {
    const bool lacks_container = !nearest.container.is_known();
    const auto [memory, unreclaimable] =
        hierarchy.usage_in(folder, lacks_container && folder.size() == found->mount_length);
    if (lacks_container && memory.is_known()) nearest.container = memory;
    const uint64_t left = memory.limit - std::min(memory.limit, unreclaimable);
    if (memory.limit != 0 && (nearest.bytes == 0 || left < nearest.left))
      nearest = {memory.limit, left, true, nearest.container};
  }
}

}  // namespace

MemoryLimit nearest_memory_limit(std::string_view process) {
  MemoryLimit nearest;
  const auto [available, total] = read_figures({"/proc/meminfo"}, "MemAvailable:", "MemTotal:");
  if (available != 0) nearest = {std::max(total, available) * 1024, available * 1024};
  // Each line is NUMBER:CONTROLLERS:PATH, and that of version 2 names no controllers.
  read_lines({"/proc/", process, "/cgroup"}, [&](std::string_view line) {
    take_field(line, ':');
    const std::string_view controllers = take_field(line, ':');
    if (controllers.empty()) lower_to_group(process, kVersion2, line, nearest);
    if (names_memory(controllers)) lower_to_group(process, kVersion1, line, nearest);
  });
  return nearest;
}

}  // namespace gcdump
#else
namespace gcdump {

MemoryLimit nearest_memory_limit(std::string_view /*process*/) { return {}; }

}  // namespace gcdump
#endif
