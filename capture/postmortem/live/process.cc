#include "capture/postmortem/live/process.h"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cinttypes>
#include <ctime>
#include <filesystem>
#include <fstream>

#include "support/error.h"
#include "support/system_files.h"

namespace gcdump::postmortem {
namespace {

std::optional<Region> parse_region(const std::string& line) {
  Region region;
  char flags[5] = {};
  int path_at = 0;
  if (std::sscanf(line.c_str(), "%" SCNx64 "-%" SCNx64 " %4s %" SCNx64 " %*s %" SCNu64 " %n",
                  &region.begin, &region.end, flags, &region.offset, &region.inode,
                  &path_at) != 5) {
    return std::nullopt;
  }
  region.protection = (flags[0] == 'r' ? PROT_READ : 0) | (flags[1] == 'w' ? PROT_WRITE : 0) |
                      (flags[2] == 'x' ? PROT_EXEC : 0);
  region.off_limits = flags[3] == 's';
  // The inode of a System V segment is its id, which may be 0.
  if (region.inode != 0 || region.off_limits) region.path = line.substr(path_at);
  return region;
}

void read_detail(Region& region, std::string_view line) {
  const auto has_some = [line](std::initializer_list<std::string_view> keys) {
    return std::ranges::any_of(keys, [line](std::string_view key) {
      return line.starts_with(key) && number_after(line, key) > 0;
    });
  };
  region.written |= has_some({"Anonymous:", "Swap:", "Private_Hugetlb:", "Shared_Hugetlb:"});
  region.has_shared_pages |= has_some({"Shared_Clean:", "Shared_Dirty:", "Shared_Hugetlb:"});
  region.has_huge_pages |= has_some({"AnonHugePages:", "Private_Hugetlb:", "Shared_Hugetlb:"});
  for (const std::string_view key : {"Rss:", "Private_Hugetlb:", "Shared_Hugetlb:"}) {
    if (line.starts_with(key)) region.resident += number_after(line, key) * 1024;
  }
  if (!line.starts_with("VmFlags:")) return;
  for (const std::string_view flag : {" io", " pf", " dd"}) {
    if (line.find(flag) != std::string_view::npos) region.off_limits = true;
  }
}

}  // namespace

std::string missing_permission(int thread) {
  const std::string status = read_system_file(fmt::format("/proc/{}/status", thread));
  // During the pause, the tracer is this very thread.
  const auto tracer = static_cast<pid_t>(number_after(status, "TracerPid:"));
  if (tracer != 0 && tracer != static_cast<int>(syscall(SYS_gettid))) {
    return fmt::format("process {} is tracing it already; detach that debugger first", tracer);
  }
  const uint64_t scope = number_after(read_system_file("/proc/sys/kernel/yama/ptrace_scope"), "");
  if (scope >= 3) return "kernel.yama.ptrace_scope is 3, which forbids ptrace; take a core instead";
  constexpr std::string_view kNeeds =
      "gcdump needs CAP_SYS_PTRACE: use sudo, or give its container --cap-add SYS_PTRACE";
  if (const uint64_t owner = number_after(status, "Uid:"); owner != getuid()) {
    return fmt::format("it belongs to user {}, so {}", owner, kNeeds);
  }
  if (scope > 0) return fmt::format("kernel.yama.ptrace_scope is {}, so {}", scope, kNeeds);
  return fmt::format(
      "it is not dumpable, has privileges of its own, or a security policy guards it, so {}",
      kNeeds);
}

Process::Process(int pid) : pid_(pid), living_thread_(pid), name_(fmt::format("process {}", pid)) {
  // The id of any of its threads stands for the process.
  pid_ = static_cast<int>(number_after(read_system_file(path("status")), "Tgid:"));
  if (pid_ == 0) fail("there is no such process");
  const std::vector<int> all = threads();
  const auto living = std::ranges::find_if(all, [this](int thread) { return !has_exited(thread); });
  if (living == all.end()) fail("it has exited");
  living_thread_ = *living;
  if (resident_bytes() == 0 && number_after(read_system_file(path("status")), "VmSize:") == 0) {
    fail("it is a thread of the kernel, not Python");
  }
  memory_ = File::open(path("mem"));
  if (!memory_) fail_access();
}

std::string Process::path(std::string_view entry) const {
  return fmt::format("/proc/{}/{}", living_thread_, entry);
}

std::vector<int> Process::threads() const {
  std::vector<int> threads;
  std::error_code error;
  for (std::filesystem::directory_iterator at(fmt::format("/proc/{}/task", pid_), error), end;
       !error && at != end; at.increment(error)) {
    threads.push_back(static_cast<int>(number_after(at->path().filename().string(), "")));
  }
  return threads;
}

char Process::state_of(int thread) const {
  const std::string line = read_system_file(fmt::format("/proc/{}/task/{}/stat", pid_, thread));
  const size_t name_end = line.rfind(") ");
  return name_end == std::string::npos ? 'X' : line[name_end + 2];
}

bool Process::has_exited(int thread) const {
  const char state = state_of(thread);
  return state == 'X' || state == 'Z';
}

std::vector<Region> Process::regions(std::string_view file) const {
  std::ifstream lines(path(file));
  if (!lines) fail_access();
  std::vector<Region> regions;
  for (std::string line; std::getline(lines, line);) {
    // The details of a region follow it, each under a key with a capital.
    if (std::isupper(line[0]) != 0) {
      if (!regions.empty()) read_detail(regions.back(), line);
    } else if (std::optional<Region> region = parse_region(line)) {
      regions.push_back(std::move(*region));
    }
  }
  std::erase_if(regions, [](const Region& region) { return region.end > kAddressSpaceEnd; });
  if (regions.empty()) fail("it has exited");
  return regions;
}

uint64_t Process::resident_bytes() const {
  return number_after(read_system_file(path("status")), "VmRSS:") * 1024;
}

uint64_t Process::cpu_microseconds() const {
  clockid_t clock = 0;
  timespec used{};
  if (clock_getcpuclockid(pid_, &clock) != 0 || clock_gettime(clock, &used) != 0) return 0;
  return used.tv_sec * 1'000'000 + used.tv_nsec / 1000;
}

void Process::fail(std::string_view cause) const {
  throw Error(fmt::format("{}: {}", name_, cause));
}

void Process::fail_access(int thread) const {
  if (errno == ESRCH || errno == ENOENT) fail("it has exited");
  if (errno != EPERM && errno != EACCES) fail_with_errno(name_ + ": cannot read its memory");
  fail("ptrace is not permitted: " + missing_permission(thread));
}

}  // namespace gcdump::postmortem
