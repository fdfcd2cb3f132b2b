#include "support/service_account.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>

#include "support/lines.h"
#include "support/process_stat.h"
#include "support/system_files.h"
#include "support/text.h"

namespace gcdump {
namespace {

using ProcessRole = ServiceProcess::Role;

constexpr std::pair<std::string_view, uint64_t ProcessUsage::*> kSmapsKeys[] = {
    {"Rss", &ProcessUsage::rss},
    {"Pss", &ProcessUsage::pss},
    {"Private_Clean", &ProcessUsage::private_bytes},
    {"Private_Dirty", &ProcessUsage::private_written},
    {"Anonymous", &ProcessUsage::anonymous},
    {"Pss_Anon", &ProcessUsage::pss_of_anonymous},
    {"Pss_File", &ProcessUsage::pss_of_files},
    {"Pss_Shmem", &ProcessUsage::pss_of_shared_memory},
    {"SwapPss", &ProcessUsage::swap},
};

std::string read_entry(int pid, std::string_view entry) {
  return read_system_file(fmt::format("/proc/{}/{}", pid, entry));
}

ProcessUsage usage_in_smaps(std::string_view text) {
  ProcessUsage usage;
  while (!text.empty()) {
    std::string_view line = take_field(text, '\n');
    const std::string_view key = take_field(line, ':');
    for (const auto& [name, figure] : kSmapsKeys) {
      if (key == name) usage.*figure += number_after(line, "") * 1024;
    }
  }
  usage.private_bytes += usage.private_written;
  // Linux gives the parts of PSS from 5.3 on.
  if (usage.pss_of_anonymous == 0) {
    usage.pss_of_anonymous = std::min(usage.pss, usage.anonymous);
    usage.pss_of_files = usage.pss_of_shared_memory = usage.pss - usage.pss_of_anonymous;
  }
  return usage;
}

std::optional<ServiceProcess> read_process(int pid) {
  const std::string text = read_entry(pid, "stat");
  const ProcessStat stat(text);
  if (stat.has_ended()) return std::nullopt;
  std::string smaps = read_entry(pid, "smaps_rollup");
  if (smaps.empty()) smaps = read_entry(pid, "smaps");
  ServiceProcess process{.pid = pid,
                         .parent = static_cast<int>(stat.parent()),
                         .start_time = stat.start_time(),
                         .command = command_of(pid),
                         .is_fork = stat.may_be_fork(),
                         .is_measured = !smaps.empty(),
                         .usage = usage_in_smaps(smaps)};
  if (!process.is_measured)
    process.usage.rss = process.usage.pss =
        number_after(read_entry(pid, "status"), "VmRSS:") * 1024;
  return process;
}

// multiprocessing and loky start these with `python -c`, or with `python -m`.
ProcessRole role_by_command(std::string_view command) {
  const auto has = [&](std::string_view part) { return command.find(part) != command.npos; };
  if (has(".resource_tracker import main")) return ProcessRole::kResourceTracker;
  if (has("multiprocessing.forkserver import main")) return ProcessRole::kForkServer;
  const bool is_spawned =
      has("multiprocessing.spawn import spawn_main") || has(".popen_loky_posix");
  return is_spawned ? ProcessRole::kWorker : ProcessRole::kPython;
}

}  // namespace

void ProcessUsage::add(const ProcessUsage& other) {
  for (const auto& [name, figure] : kSmapsKeys) this->*figure += other.*figure;
}

ProcessUsage ServiceAccount::total() const {
  ProcessUsage sum;
  for (const ServiceProcess& process : processes) sum.add(process.usage);
  return sum;
}

const ServiceProcess* ServiceAccount::find(uint64_t pid) const {
  const auto found = std::ranges::find(processes, static_cast<int>(pid), &ServiceProcess::pid);
  return found == processes.end() ? nullptr : &*found;
}

void ServiceAccount::assign_roles(std::span<const int> interpreters) {
  std::map<int, ServiceProcess*> python;
  for (ServiceProcess& process : processes) {
    const auto parent = python.find(process.parent);
    const bool has_parent = parent != python.end();
    process.is_fork &= has_parent;
    if (!process.is_fork && std::ranges::count(interpreters, process.pid) == 0) continue;
    process.role = process.is_fork ? ProcessRole::kWorker : role_by_command(process.command);
    if (has_parent && parent->second->role == ProcessRole::kPython &&
        (process.role == ProcessRole::kWorker || process.role == ProcessRole::kForkServer))
      parent->second->role = ProcessRole::kMaster;
    python[process.pid] = &process;
  }
}

std::vector<int> family_of(int pid) {
  std::error_code error;
  const std::string own = std::filesystem::read_symlink("/proc/self", error).string();
  std::multimap<int, int> children;
  error.clear();
  for (std::filesystem::directory_iterator at("/proc", error), end; !error && at != end;
       at.increment(error)) {
    const std::string name = at->path().filename().string();
    const std::optional<uint64_t> number = parse_number(name);
    if (!number || name == own) continue;
    const std::string text = read_entry(static_cast<int>(*number), "stat");
    const ProcessStat stat(text);
    if (!stat.is_helper_of_gcdump()) children.emplace(stat.parent(), *number);
  }
  std::vector<int> family{pid};
  for (size_t at = 0; at < family.size(); ++at) {
    // A pid that was used again during the scan could make a ring, so each is followed only once.
    const auto [first, last] = children.equal_range(family[at]);
    for (auto child = first; child != last; ++child) family.push_back(child->second);
    children.erase(first, last);
  }
  return family;
}

bool is_running(int pid, uint64_t start_time) {
  const std::string text = read_entry(pid, "stat");
  const ProcessStat stat(text);
  return !stat.has_ended() && stat.start_time() == start_time;
}

std::string command_of(int pid) {
  std::string words = read_entry(pid, "cmdline");
  const size_t name = words.rfind('/', words.find_first_of(std::string_view("\0 ", 2))) + 1;
  std::ranges::replace(words, '\0', ' ');
  return words.substr(name, words.find_last_not_of(' ') + 1 - name);
}

ServiceAccount read_service_account(int pid) {
  ServiceAccount account{.container = nearest_memory_limit(std::to_string(pid)).container};
  for (const int member : family_of(pid)) {
    if (std::optional<ServiceProcess> process = read_process(member))
      account.processes.push_back(std::move(*process));
  }
  return account;
}

}  // namespace gcdump
